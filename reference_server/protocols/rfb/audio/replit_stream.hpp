#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <variant>

#include "reference_server/audio/source.hpp"
#include "reference_server/codecs/sound_encoder.hpp"
#include "reference_server/protocols/rfb/audio/message.hpp"

namespace deskproto::server::rfb {

/// Makes the encoder for a valid request, or throws `Failure`.
using EncoderFactory =
    std::function<std::unique_ptr<codecs::SoundEncoder>(const proto::replit_audio::StartEncoder&)>;

std::unique_ptr<codecs::SoundEncoder> make_encoder(
    const proto::replit_audio::StartEncoder& request);

/// The server's half of Replit audio for one viewer. Requests are answered in order, and no frame
/// is offered while one waits.
class ReplitStream {
 public:
  using Request =
      std::variant<proto::replit_audio::StartEncoder, proto::replit_audio::StartContinuous>;
  static constexpr std::size_t max_unanswered = 4096;

  explicit ReplitStream(EncoderFactory factory);
  ~ReplitStream();

  proto::Result<void> ask(const Request& request);
  void ask_for_frame() { ++frames_asked_; }
  /// Ends the stream unasked, as when the encoder fails.
  void abandon();
  /// Says how many older packets had to make room.
  std::size_t hear(audio::Samples samples);
  std::optional<Message> next(audio::Source::State source);

  bool wants_sound() const;
  bool playing() const { return encoder_ != nullptr; }

 private:
  class Encoder;

  std::optional<Message> answer(proto::replit_audio::StartEncoder request,
                                audio::Source::State source);
  std::optional<Message> next_frame();
  Message end_stream();

  EncoderFactory factory_;
  std::deque<Request> unanswered_;
  std::unique_ptr<Encoder> encoder_;
  std::uint64_t frames_asked_ = 0;
  bool continuous_ = false;
};

}  // namespace deskproto::server::rfb
