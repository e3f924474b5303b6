#pragma once

#include <chrono>
#include <cstddef>
#include <optional>

#include "reference_server/transports/webrtc/queue_gauge.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::webrtc {

/// Chooses the video's bit rate. It falls while packets are lost or wait in a queue on the way, and
/// climbs back to the ceiling while the receiver reports no trouble.
class RateControl {
 public:
  static constexpr auto interval = std::chrono::milliseconds{500};
  static constexpr int floor_kbps = 150;

  explicit RateControl(int ceiling_kbps);

  int target_kbps() const { return target_kbps_; }
  /// Whether the link holds the target below the ceiling.
  bool constrained() const { return target_kbps_ < ceiling_kbps_; }
  /// The share of packets that were lost lately, from 0 to 1.
  double loss() const { return smoothed_loss_; }

  /// A target that was held only by the old ceiling goes straight to the new one.
  void set_ceiling(int kbps);

  void on_sent(std::size_t packets) { sent_ += packets; }
  void on_lost(std::size_t packets) { lost_ += packets; }
  /// The receiver has been heard from.
  void on_feedback() { silent_intervals_ = 0; }
  void on_round_trip(Clock::duration time);
  /// After each transport-wide feedback. It moves the target at once, and only it raises the target
  /// from then on.
  void on_reading(const QueueGauge::Reading& reading);

  /// Call this once an `interval`.
  void update();

 private:
  void set_target(double kbps);

  int ceiling_kbps_;
  int target_kbps_;
  std::size_t sent_ = 0;
  std::size_t lost_ = 0;
  double smoothed_loss_ = 0;
  int silent_intervals_ = 0;
  std::optional<Clock::duration> shortest_round_trip_;
  int slow_round_trips_ = 0;
  bool queue_reported_ = false;
  bool has_readings_ = false;
};

}  // namespace deskproto::server::webrtc
