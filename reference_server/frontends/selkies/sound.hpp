#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "reference_server/audio/backlog.hpp"
#include "reference_server/codecs/sound_encoder.hpp"

namespace deskproto::selkies {

/// The desktop's sound as Opus packets, for one viewer. Silence costs nothing.
class Sound final : audio::Source::Listener {
 public:
  /// `ready` runs from the event loop when `next` may have more.
  Sound(audio::Source& source, std::function<void()> ready);
  ~Sound();

  /// It lives until the next call.
  std::optional<proto::Bytes> next();

 private:
  void on_sound(audio::Samples samples) override;

  audio::Source& source_;
  std::function<void()> ready_;
  std::unique_ptr<codecs::SoundEncoder> encoder_;
  audio::Backlog backlog_;
  int silent_packets_to_send_ = 0;
};

}  // namespace deskproto::selkies
