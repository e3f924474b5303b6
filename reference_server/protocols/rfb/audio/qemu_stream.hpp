#pragma once

#include <memory>
#include <optional>

#include "proto/pcm.hpp"
#include "reference_server/audio/backlog.hpp"
#include "reference_server/audio/silence_gate.hpp"
#include "reference_server/codecs/sound_encoder.hpp"
#include "reference_server/protocols/rfb/audio/message.hpp"

namespace deskproto::server::rfb {

/// The server's half of QEMU audio for one viewer. The extension has no refusal, so a stream
/// begins once it is enabled, its format is possible and there is sound. As QEMU's own does, it
/// ends when the sound has.
class QemuStream {
 public:
  void enable(bool enabled);
  /// While the viewer's encodings leave the extension out, it may be sent nothing.
  void set_listed(bool listed);
  /// A running stream ends and begins again, which shows the client where the format changes.
  void set_format(const proto::rfb::QemuAudioFormat& request);
  /// Says how many older packets had to make room.
  std::size_t hear(audio::Samples samples);
  std::optional<Message> next(audio::Source::State source);

  bool wants_sound() const { return listed_ && enabled_ && codecs::supports(format_); }
  bool playing() const { return encoder_ != nullptr && begun_; }

 private:
  static constexpr std::chrono::milliseconds silence_before_end{2000};

  std::optional<Message> step(audio::Source::State source);
  Message turn(bool on);

  bool listed_ = true;
  bool enabled_ = false;
  proto::pcm::Format format_;
  bool begun_ = false;  ///< As the client was last told.
  std::unique_ptr<codecs::SoundEncoder> encoder_;
  std::optional<audio::Backlog> backlog_;
  audio::SilenceGate gate_{silence_before_end};
  proto::Bytes first_block_;  ///< It waits for the message that begins the stream.
};

}  // namespace deskproto::server::rfb
