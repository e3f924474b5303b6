#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "reference_server/audio/backlog.hpp"
#include "reference_server/codecs/sound_encoder.hpp"
#include "support/event_loop.hpp"

namespace deskproto::selkies {

/// The desktop's sound as Opus packets, for one viewer. Silence costs nothing.
class Sound final : audio::Source::Listener {
 public:
  struct Packet {
    proto::Bytes opus;  ///< It lives until the next call of `next`.
    Clock::time_point captured;
  };

  /// `ready` runs from the event loop when `next` may have more.
  Sound(audio::Source& source, std::function<void()> ready);
  ~Sound();

  std::optional<Packet> next();

 private:
  void on_sound(audio::Samples samples) override;

  audio::Source& source_;
  std::function<void()> ready_;
  std::unique_ptr<codecs::SoundEncoder> encoder_;
  audio::Backlog backlog_;
  Clock::time_point newest_heard_;
  std::uint64_t waiting_frames_ = 0;
  int silent_packets_to_send_ = 0;
};

}  // namespace deskproto::selkies
