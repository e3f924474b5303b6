// QEMU's audio and Replit's.

#include "conformance/protocols/rfb/viewer_cases/run.hpp"
#include "proto/webm/writer.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
namespace replit = proto::replit_audio;

Session& told_of(Run& run, Encoding extension) {
  run.needs(extension == Encoding::qemu_audio ? "viewer.qemu-audio.announced"
                                              : "viewer.replit-audio.announced");
  Session& session = run.viewer_with({extension});
  session.announce(extension);
  session.barrier();
  return session;
}

Session& qemu_listener(Run& run) {
  Session& session = told_of(run, Encoding::qemu_audio);
  skip_unless(session.wait_briefly([&] { return session.conversation().qemu_audio_enabled(); }),
              "the viewer does not ask for sound", unjudged::sound);
  return session;
}

void qemu_format(Run& run) {
  const auto formats = qemu_listener(run).events().all<QemuAudioFormat>();
  skip_unless(!formats.empty(), "the viewer sets no format");
  for (const QemuAudioFormat& each : formats) {
    require(!name_of(each.sample_format).empty() && (each.channels == 1 || each.channels == 2),
            "a sample format from 0 to 5, and 1 or 2 channels",
            fmt::format("sample format {}, and {} channels", static_cast<int>(each.sample_format),
                        each.channels));
  }
}

void qemu_format_first(Run& run) {
  const Session& session = qemu_listener(run);
  Mark place = 0;
  for (; !std::holds_alternative<QemuAudioEnable>(session.events()[place]); ++place) {
    if (std::holds_alternative<QemuAudioFormat>(session.events()[place])) return;
  }
  throw Fault{"a format before the sound is enabled", "none by then"};
}

/// Each inner list is one stream, with the count of frames in each of its messages.
Test qemu_streams(const std::vector<std::vector<std::size_t>>& all) {
  return [all](Run& run) {
    run.needs("viewer.qemu-audio.format");
    run.needs("viewer.qemu-audio.stream");
    Session& session = qemu_listener(run);
    const QemuAudioFormat format = session.conversation().qemu_audio_format();
    const std::size_t frame_size = std::size_t{format.channels}
                                   << static_cast<int>(format.sample_format) / 2;
    for (const auto& stream : all) {
      session.send(QemuAudioState{true});
      for (const std::size_t frames : stream) {
        const std::vector<std::uint8_t> samples(frames * frame_size);
        session.send(QemuAudioData{proto::Bytes{samples}});
        session.barrier();
      }
      session.send(QemuAudioState{false});
    }
    session.barrier();
  };
}

/// The viewer's request for an encoder, which has yet to be answered.
replit::StartEncoder encoder_request(Run& run, Session*& session) {
  run.needs("viewer.replit-audio.announced");
  session = &run.viewer_with({Encoding::replit_audio}, {Encoding::replit_audio});
  const Mark since = session->mark();
  session->announce(Encoding::replit_audio);
  skip_unless(session->wait_briefly(
                  [&] { return session->events().first<replit::StartEncoder>(since) != nullptr; }),
              "the viewer does not ask for sound", unjudged::sound);
  return *session->events().first<replit::StartEncoder>(since);
}

Session& replit_listener(Run& run) {
  run.needs_support("viewer.replit-audio.start");
  Session* session = nullptr;
  encoder_request(run, session);
  return *session;
}

bool asks_for_frames(const Session& session) {
  return session.events().first<replit::StartContinuous>() != nullptr ||
         session.events().first<replit::FrameRequest>() != nullptr;
}

/// 20 ms of silence in Opus, or 26 ms in MP3.
std::vector<std::uint8_t> silent_frame(const replit::StartEncoder& encoder, std::uint32_t time) {
  std::vector<std::uint8_t> bytes(512);
  if (encoder.codec == replit::Codec::mp3) {
    constexpr std::size_t size_at_128_kbit = 417;
    bytes = {0xFF, 0xFB, 0x90, encoder.channels == 1 ? std::uint8_t{0xC0} : std::uint8_t{0}};
    bytes.resize(size_at_128_kbit);
    return bytes;
  }
  proto::wire::Writer out{bytes};
  if (time == 0) static_cast<void>(proto::webm::write_header(out, {.channels = encoder.channels}));
  proto::webm::write_cluster(out, time, std::array<std::uint8_t, 3>{0xF8, 0xFF, 0xFE});
  bytes.resize(out.size());
  return bytes;
}

void play_frames(Session& session) {
  const replit::Conversation& agreed = session.conversation().replit_audio();
  session.send(replit::EncoderStatus{true});
  skip_unless(session.wait_briefly([&] { return asks_for_frames(session); }),
              "the viewer asks for no frames");
  if (agreed.unanswered_continuous() > 0) session.send(replit::ContinuousStatus{true});
  for (std::uint32_t time = 0; time < 200 && (agreed.continuous() || agreed.frames_requested() > 0);
       time += 20) {
    const auto bytes = silent_frame(agreed.encoder(), time);
    session.send(replit::Frame{time == 0, time, proto::Bytes{bytes}});
    session.barrier();
  }
}

}  // namespace

void add_sound_cases(Cases& cases) {
  const Section qemu{cases, "viewer.qemu-audio", "rfbproto, QEMU Audio Client Message"};
  const Section qemu_server{cases, "viewer.qemu-audio", "rfbproto, QEMU Audio Server Message"};
  qemu.must("announced", "The announcement is an empty rectangle.",
            [](Run& run) { told_of(run, Encoding::qemu_audio); });
  qemu.must("format", "The format has one of the six types of sample, and one or two channels.",
            qemu_format);
  qemu.should("format-first", "The format is set before the sound is enabled.", qemu_format_first);
  qemu_server.must("stream", "A stream's beginning, data and end are read between updates.",
                   qemu_streams({{441, 441}}));
  qemu_server.must("sizes", "Data may have no frame, one, or thousands.",
                   qemu_streams({{0, 1, 20000}}));
  qemu_server.must("again", "A stream may be empty, and another may follow it.",
                   qemu_streams({{}, {441}}));

  const Section section{cases, "viewer.replit-audio", "rfbproxy's README"};
  section.must("announced", "The announcement has a version and a list of codecs.",
               [](Run& run) { told_of(run, Encoding::replit_audio); });
  section.must("start",
               "An encoder is asked for with one or two channels, and a codec that was announced.",
               [](Run& run) {
                 Session* session = nullptr;
                 const replit::StartEncoder request = encoder_request(run, session);
                 require(!session->conversation().replit_audio().validate(request),
                         "1 or 2 channels, and codec 0 or 1",
                         fmt::format("{} channels, and codec {}", request.channels,
                                     static_cast<int>(request.codec)));
               });
  section.must("refused", "The viewer goes on when its encoder is refused.", [](Run& run) {
    Session& session = replit_listener(run);
    session.send(replit::EncoderStatus{false});
    session.barrier();
  });
  section.must("frames", "Frames are read between updates.",
               [](Run& run) { play_frames(replit_listener(run)); });
  section.must("ends", "The notice that the stream has ended is read.", [](Run& run) {
    run.needs_support("viewer.replit-audio.frames");
    Session& session = replit_listener(run);
    play_frames(session);
    skip_unless(session.conversation().replit_audio().continuous(),
                "the viewer asks for each frame");
    session.send(replit::ContinuousStatus{false});
    session.barrier();
  });
}

}  // namespace deskproto::rfb::viewer_cases
