#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "support/event_loop.hpp"

namespace deskproto::server::selkies {

/// When a viewer may have its next frame: within the frame rate and the bit rate, and not while
/// its acknowledgements, if it sends any, are late.
class Pacer {
 public:
  /// How late an acknowledgement may be, beyond the round trip.
  static constexpr std::chrono::milliseconds patience{250};
  /// Bits that went unused in this much time can be spent at once.
  static constexpr std::chrono::seconds burst{1};

  /// A `kbps` of 0 sets no limit.
  void set_rates(int framerate, int kbps);
  void set_round_trip(Clock::duration round_trip);

  Clock::time_point next_start() const;
  /// The time's worth of bits that went unused, up to `burst`.
  Clock::duration spare(Clock::time_point now) const;
  /// The time's worth of bits in the last frame.
  Clock::duration last_took() const { return last_took_; }
  bool awaits_acknowledgement(Clock::time_point now) const;

  void started(Clock::time_point now);
  void sent(std::uint16_t frame_id, std::size_t bytes, Clock::time_point now);
  void acknowledged(std::uint16_t frame_id);
  /// For a viewer that starts afresh, and so may never acknowledge what it has been sent.
  void forget_unacknowledged() { unacknowledged_.clear(); }

 private:
  struct Sent {
    std::uint16_t frame_id;
    Clock::time_point time;
  };

  Clock::duration interval_{};
  int kbps_ = 0;
  Clock::duration round_trip_{};
  Clock::time_point next_frame_;
  Clock::time_point bits_paid_off_;
  Clock::duration last_took_{};
  bool acknowledges_ = false;
  std::vector<Sent> unacknowledged_;
};

}  // namespace deskproto::server::selkies
