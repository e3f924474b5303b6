// The Replit audio extension. These cases allow what its first server, rfbproxy, does: an empty
// update after each frame, one frame after a stop, no Frame Request, and stereo MP3 only.

#include <algorithm>
#include <cstdlib>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"
#include "conformance/sound/decoder.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::replit_audio;
using proto::rfb::Encoding;

constexpr std::size_t frames_to_judge = 8;
/// What the extension's own client asks for, with either codec.
constexpr std::uint16_t browser_rate = 32768;
/// That client jumps ahead once the times are further apart.
constexpr std::int64_t largest_skew_ms = 500;

class Listener : public Viewer {
 public:
  explicit Listener(Run& run) : Viewer{run} {
    run.needs("replit-audio.announcement");
    negotiate(Encoding::replit_audio);
  }

  bool offers(Codec codec) const { return conversation().replit_audio().offers(codec); }
  Codec any_codec() const { return offers(Codec::opus_webm) ? Codec::opus_webm : Codec::mp3; }

  bool ask(const StartEncoder& request) {
    const Mark since = mark();
    send(request);
    return await<EncoderStatus>(since, "an answer to Start Encoder").enabled;
  }

  bool ask_for_continuous() {
    const Mark since = mark();
    send(StartContinuous{});
    return await<ContinuousStatus>(since, "an answer to Start Continuous Updates").enabled;
  }

  void start(Codec codec, std::uint8_t channels = 2) {
    skip_unless(offers(codec), fmt::format("the server does not offer {}", name_of(codec)));
    skip_unless(ask({true, channels, codec, browser_rate}),
                "the server cannot start the encoder; it may have no source of sound",
                unjudged::sound);
  }

  std::vector<Frame> listen(Codec codec, std::uint8_t channels = 2) {
    const Mark since = mark();
    start(codec, channels);
    skip_unless(ask_for_continuous(), "the server cannot start the stream", unjudged::sound);
    const auto frames = [&] { return events().all<Frame>(since); };
    const auto given_up = [&] { return !conversation().replit_audio().continuous(); };
    await([&] { return frames().size() >= frames_to_judge || given_up(); }, "audio frames");
    skip_unless(frames().size() >= frames_to_judge, "the server ended the stream", unjudged::sound);
    return frames();
  }

  /// Returns the place at which it asked.
  Mark stop() {
    const Mark since = mark();
    require(!ask({}), "enabled = 0 in answer to a stop", "enabled = 1");
    return since;
  }
};

void feed(sound::Decoder& decoder, const Frame& frame, Codec codec) {
  try {
    decoder.feed(frame.payload.data);
  } catch (const Unsupported&) {
    throw;
  } catch (const Failure& failure) {
    throw Fault{fmt::format("frames that join into a stream of {}", name_of(codec)),
                failure.what()};
  }
}

sound::Sound decode(const std::vector<Frame>& frames, Codec codec) {
  const auto decoder = sound::make_decoder(codec);
  for (const Frame& frame : frames) feed(*decoder, frame, codec);
  require(decoder->sound().frames() > 0, "sound",
          fmt::format("{} frames that hold none", frames.size()));
  return decoder->sound();
}

Test decodes(Codec codec, std::uint8_t channels) {
  return [=](Run& run) {
    if (channels == 1) {
      run.needs_support(codec == Codec::mp3 ? "replit-audio.mp3.stereo"
                                            : "replit-audio.opus.stereo");
    }
    Listener listener{run};
    const unsigned found = decode(listener.listen(codec, channels), codec).channels;
    require(found == channels || (codec == Codec::mp3 && channels == 1),
            fmt::format("{} channels", channels), fmt::format("{}", found));
  };
}

/// For the cases that need a working stream, in whichever codec.
Test with_stream(void (*test)(Listener&)) {
  return [=](Run& run) {
    Listener listener{run};
    run.needs_support(listener.any_codec() == Codec::mp3 ? "replit-audio.mp3.stereo"
                                                         : "replit-audio.opus.stereo");
    test(listener);
  };
}

Test declines(std::uint8_t channels, std::optional<Codec> codec) {
  return [=](Run& run) {
    Listener listener{run};
    require(!listener.ask({true, channels, codec.value_or(listener.any_codec()), browser_rate}),
            "enabled = 0", "enabled = 1");
    listener.barrier();
  };
}

void announcement(Run& run) {
  Listener listener{run};
  const auto& offer = listener.events().first<proto::rfb::ReplitAudioAnnouncement>()->audio;
  require(!offer.codecs.empty(), "at least one codec", "none");
}

void key_frame(Listener& listener) {
  require(listener.listen(listener.any_codec()).front().key_frame,
          "the key-frame bit in the first frame", "it is clear");
}

void timestamps(Listener& listener) {
  const Clock::time_point start = Clock::now();
  const std::vector<Frame> frames = listener.listen(listener.any_codec());
  const auto elapsed = std::chrono::ceil<std::chrono::milliseconds>(Clock::now() - start).count();
  require(frames.front().timestamp <= elapsed + largest_skew_ms, "a first time near 0",
          fmt::format("{} ms", frames.front().timestamp));
  const auto back = std::ranges::is_sorted_until(frames, {}, &Frame::timestamp);
  if (back != frames.end()) {
    throw Fault{"times that never go back",
                fmt::format("{} ms after {} ms", back->timestamp, (back - 1)->timestamp)};
  }
  require(frames.back().timestamp > frames.front().timestamp, "times that advance",
          fmt::format("{} ms in every frame", frames.front().timestamp));
}

void container_time(Run& run) {
  run.needs_support("replit-audio.opus.stereo");
  run.needs("replit-audio.timestamps");
  Listener listener{run};
  const auto decoder = sound::make_decoder(Codec::opus_webm);
  for (const Frame& frame : listener.listen(Codec::opus_webm)) {
    feed(*decoder, frame, Codec::opus_webm);
    const std::int64_t inner = decoder->timestamp().value_or(frame.timestamp);
    require(std::abs(inner - frame.timestamp) <= largest_skew_ms,
            fmt::format("about {} ms in WebM, as in the message", frame.timestamp),
            fmt::format("{} ms", inner));
  }
  skip_unless(decoder->timestamp().has_value(), "no frame had a time in WebM");
}

void dropped_frame(Run& run) {
  run.needs_support("replit-audio.opus.stereo");
  Listener listener{run};
  std::vector<Frame> frames = listener.listen(Codec::opus_webm);
  const auto dropped =
      std::ranges::find(frames.begin() + 1, frames.end() - 1, false, &Frame::key_frame);
  skip_unless(dropped != frames.end() - 1, "every frame is a key frame");
  frames.erase(dropped);
  decode(frames, Codec::opus_webm);
}

void nothing_unasked(Listener& listener) {
  listener.start(listener.any_codec());
  listener.barrier();
  require(!listener.wait([&] { return listener.events().first<Frame>() != nullptr; },
                         listener.moment()),
          "no frame before one is asked for", "a frame");
}

void frame_request(Listener& listener) {
  listener.start(listener.any_codec());
  const Mark since = listener.mark();
  const auto count = [&] { return listener.events().all<Frame>(since).size(); };
  constexpr std::size_t requests = 3;
  for (std::size_t asked = 1; asked <= requests; ++asked) {
    listener.send(FrameRequest{});
    try {
      listener.await([&] { return count() >= asked; }, "a frame for each Frame Request");
    } catch (const Fault&) {
      skip_unless(asked > 1 || !listener.closed(),
                  "like rfbproxy, the server has no Frame Request");
      throw;
    }
  }
  listener.barrier();
  require(count() == requests, fmt::format("{} frames", requests), fmt::format("{}", count()));
}

void await_end_notice(Listener& listener) {
  listener.await([&] { return !listener.conversation().replit_audio().continuous(); },
                 "Start Continuous Updates with enabled = 0, as the notice of the stream's end");
}

void stop(Listener& listener) {
  listener.listen(listener.any_codec());
  Mark place = listener.stop();
  await_end_notice(listener);
  listener.barrier();
  const EventLog& seen = listener.events();
  Mark notice = place;
  while (!std::holds_alternative<EncoderStatus>(seen[place])) ++place;
  while (notice < seen.mark() && !std::holds_alternative<ContinuousStatus>(seen[notice])) ++notice;
  require(seen.first<Frame>(notice) == nullptr, "no frame after the notice of the end", "a frame");
  const std::size_t late = seen.all<Frame>(place).size();
  require(late <= 1, "no frames after the answer to the stop", fmt::format("{} frames", late));
}

void restart(Listener& listener) {
  const Codec codec = listener.any_codec();
  listener.listen(codec);
  listener.stop();
  await_end_notice(listener);
  decode(listener.listen(codec), codec);
}

void with_updates(Listener& listener) {
  const Mark since = listener.mark();
  listener.listen(listener.any_codec());
  listener.fetch();
  listener.await<Frame>(listener.mark(), "audio frames after an update");
  decode(listener.events().all<Frame>(since), listener.any_codec());
}

}  // namespace

void add_replit_audio_cases(Cases& cases) {
  const auto section = [&](std::string_view name) {
    return Section{cases, "replit-audio", fmt::format("rfbproxy README, {}", name)};
  };
  section("Pseudo-encoding")
      .must("announcement", "The announcement has a version and its codecs.", announcement);

  const Section start = section("Start Encoder");
  start.must("opus.stereo", "Frames join into stereo Opus in WebM.", decodes(Codec::opus_webm, 2));
  start.must("opus.mono", "Frames join into mono Opus in WebM.", decodes(Codec::opus_webm, 1));
  start.must("mp3.stereo", "Frames join into stereo MP3.", decodes(Codec::mp3, 2));
  start.must("mp3.mono", "Frames join into MP3 when mono is asked for.", decodes(Codec::mp3, 1));
  start.must("bad-channels", "A request for three channels gets 0, and the connection lives.",
             declines(3, {}));
  start.must("bad-codec", "A request for an unknown codec gets 0, and the connection lives.",
             declines(2, Codec{0x7A7A}));

  const Section frames = section("Frame Response");
  frames.must("key-frame", "The frame that starts a stream has the key-frame bit.",
              with_stream(key_frame));
  frames.must("timestamps", "Timestamps count milliseconds from the stream's first frame.",
              with_stream(timestamps));
  frames.should("container-time", "WebM's times agree with those of the messages.", container_time);
  frames.should("dropped-frame",
                "Opus in WebM still decodes if a frame other than a key frame is lost.",
                dropped_frame);
  frames.must("on-request", "Frames come only when they are asked for.",
              with_stream(nothing_unasked));
  section("Frame Request")
      .must("frame-request", "Each Frame Request gets one frame.", [](Run& run) {
        run.needs("replit-audio.on-request");
        with_stream(frame_request)(run);
      });

  const Section continuous = section("Start Continuous Updates");
  continuous.must("no-encoder", "With no encoder, Start Continuous Updates gets 0.", [](Run& run) {
    require(!Listener{run}.ask_for_continuous(), "enabled = 0", "enabled = 1");
  });
  continuous.must("stop", "A stop gets 0, the frames end, and a notice follows the last.",
                  with_stream(stop));
  continuous.must("restart", "A new encoder begins a new stream, which decodes by itself.",
                  [](Run& run) {
                    run.needs("replit-audio.stop");
                    with_stream(restart)(run);
                  });
  continuous.must("with-updates",
                  "Frames and updates share the connection, each as a whole message.",
                  with_stream(with_updates));
}

}  // namespace deskproto::rfb::server_cases
