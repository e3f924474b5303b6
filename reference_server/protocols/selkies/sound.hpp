#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>

#include "reference_server/audio/backlog.hpp"
#include "reference_server/audio/silence_gate.hpp"
#include "reference_server/codecs/sound_encoder.hpp"
#include "reference_server/core/sound_feed.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::selkies {

/// The desktop's sound as Opus packets, for one viewer. Silence costs nothing.
class Sound final : public core::SoundFeed {
 public:
  struct Packet {
    proto::Bytes opus;  ///< It lives until the next call of `next`.
    Clock::time_point captured;
  };

  /// `ready` runs from the event loop when `next` may have more.
  Sound(audio::Source& source, std::function<void()> ready);

  std::optional<Packet> next();

 private:
  std::size_t queue(audio::Samples samples) override;

  std::unique_ptr<codecs::SoundEncoder> encoder_;
  audio::Backlog backlog_;
  Clock::time_point newest_heard_;
  std::uint64_t waiting_frames_ = 0;
  audio::SilenceGate gate_{std::chrono::milliseconds{200}};
};

}  // namespace deskproto::server::selkies
