#include "reference_server/protocols/rfb/audio/replit_stream.hpp"

#include <array>
#include <utility>

#include "proto/webm/writer.hpp"
#include "reference_server/audio/backlog.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::rfb {

using namespace proto::replit_audio;
using namespace std::chrono_literals;
using State = audio::Source::State;

static_assert(codecs::SoundEncoder::input_rate == audio::rate &&
              codecs::SoundEncoder::input_channels == audio::channels);

namespace {

bool can_start(const StartEncoder& request) {
  return request.enabled && (request.channels == 1 || request.channels == 2) &&
         (request.codec == Codec::opus_webm || request.codec == Codec::mp3);
}

}  // namespace

std::unique_ptr<codecs::SoundEncoder> make_encoder(const StartEncoder& request) {
  const auto make =
      request.codec == Codec::mp3 ? codecs::make_mp3_encoder : codecs::make_opus_encoder;
  return make(request.channels, request.bits_per_second());
}

/// Makes frames of captured sound. It encodes only what is taken, so dropping costs nothing.
class ReplitStream::Encoder {
 public:
  Encoder(const StartEncoder& request, std::unique_ptr<codecs::SoundEncoder> codec)
      : request_{request}, codec_{std::move(codec)}, backlog_{codec_->packet_frames()} {}

  std::size_t hear(audio::Samples samples) { return backlog_.push(samples); }

  std::optional<Frame> next() {
    // Players expect to start at time 0, and would never make up for a late start.
    if (!begun_) backlog_.skip_to_present();
    while (const auto packet = backlog_.take()) {
      begun_ = true;
      if (position_ > 0) position_ += packet->skipped;
      const bool key_frame = packet->skipped > 0 || position_ >= next_key_frame_;
      const proto::Bytes data = codec_->encode(packet->samples, key_frame);
      if (data.empty()) continue;

      const std::uint64_t milliseconds = position_ / audio::frames_in(1ms);
      const bool mp3 = request_.codec == Codec::mp3;
      const Frame frame{key_frame || mp3,
                        static_cast<std::uint32_t>(milliseconds & Frame::max_timestamp),
                        mp3 ? data : in_webm(milliseconds, data)};
      if (key_frame) next_key_frame_ = position_ + audio::frames_in(key_frame_interval);
      position_ += codec_->packet_frames();
      return frame;
    }
    return std::nullopt;
  }

 private:
  static constexpr auto key_frame_interval = 2s;

  proto::Bytes in_webm(std::uint64_t milliseconds, proto::Bytes packet) {
    proto::wire::Writer out{container_};
    const proto::webm::OpusHead head{request_.channels,
                                     static_cast<std::uint16_t>(codec_->delay_frames())};
    const bool headed = position_ > 0 || proto::webm::write_header(out, head);
    proto::webm::write_cluster(out, milliseconds, packet);
    if (!headed || out.overflowed()) throw Failure{"an Opus packet could not be put in WebM"};
    return *out.result();
  }

  StartEncoder request_;
  std::unique_ptr<codecs::SoundEncoder> codec_;
  audio::Backlog backlog_;
  bool begun_ = false;
  std::uint64_t position_ = 0;  ///< In frames of sound, dropped ones included.
  std::uint64_t next_key_frame_ = 0;
  std::array<std::uint8_t, 2048> container_{};
};

ReplitStream::ReplitStream(EncoderFactory factory) : factory_{std::move(factory)} {}
ReplitStream::~ReplitStream() = default;

proto::Result<void> ReplitStream::ask(const Request& request) {
  if (unanswered_.size() == max_unanswered) {
    return proto::Error{proto::Cause::over_limit, "Replit audio", "unanswered requests",
                        max_unanswered + 1};
  }
  if (std::holds_alternative<StartEncoder>(request)) frames_asked_ = 0;
  unanswered_.push_back(request);
  return {};
}

void ReplitStream::abandon() { encoder_.reset(); }

std::size_t ReplitStream::hear(audio::Samples samples) {
  return encoder_ ? encoder_->hear(samples) : 0;
}

bool ReplitStream::wants_sound() const {
  const auto* start = unanswered_.empty() ? nullptr : std::get_if<StartEncoder>(&unanswered_[0]);
  return encoder_ || (start != nullptr && can_start(*start));
}

std::optional<Message> ReplitStream::next(State source) {
  if (continuous_ && !encoder_) return end_stream();
  if (unanswered_.empty()) return next_frame();
  if (const auto* start = std::get_if<StartEncoder>(&unanswered_.front())) {
    return answer(*start, source);
  }
  unanswered_.pop_front();
  continuous_ = encoder_ != nullptr;
  return ContinuousStatus{continuous_};
}

std::optional<Message> ReplitStream::answer(StartEncoder request, State source) {
  if (can_start(request)) {
    // After the reply, the client would take this for the end of the new stream.
    if (continuous_) return end_stream();
    if (source == State::starting) return std::nullopt;
  } else if (request.enabled) {
    log::info("refused a viewer's request for {} channels of audio codec {}", request.channels,
              static_cast<int>(request.codec));
  }
  unanswered_.pop_front();
  encoder_.reset();
  if (can_start(request) && source == State::live) {
    try {
      encoder_ = std::make_unique<Encoder>(request, factory_(request));
    } catch (const Failure& failure) {
      log::warn("a viewer gets no sound: {}", failure.what());
    }
  }
  return EncoderStatus{encoder_ != nullptr};
}

std::optional<Message> ReplitStream::next_frame() {
  if (!encoder_ || (!continuous_ && frames_asked_ == 0)) return std::nullopt;
  try {
    const auto frame = encoder_->next();
    if (!frame) return std::nullopt;
    if (frames_asked_ > 0) --frames_asked_;
    return *frame;
  } catch (const Failure& failure) {
    log::warn("a viewer's sound has ended: {}", failure.what());
    abandon();
  }
  if (continuous_) return end_stream();
  return std::nullopt;
}

Message ReplitStream::end_stream() {
  continuous_ = false;
  return ContinuousStatus{false};
}

}  // namespace deskproto::server::rfb
