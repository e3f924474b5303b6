#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "reference_server/audio/backlog.hpp"
#include "reference_server/audio/silence_gate.hpp"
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
  /// The packets that were lost for want of room since the last call.
  std::size_t take_dropped() { return std::exchange(dropped_, 0); }

 private:
  void on_sound(audio::Samples samples) override;

  audio::Source& source_;
  std::function<void()> ready_;
  std::unique_ptr<codecs::SoundEncoder> encoder_;
  audio::Backlog backlog_;
  std::size_t dropped_ = 0;
  Clock::time_point newest_heard_;
  std::uint64_t waiting_frames_ = 0;
  audio::SilenceGate gate_{std::chrono::milliseconds{200}};
};

}  // namespace deskproto::selkies
