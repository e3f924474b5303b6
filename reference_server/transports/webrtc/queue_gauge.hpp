#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace deskproto::server::webrtc {

/// Finds, from when packets left and when they arrived, how long they queue on the way and what the
/// narrowest link carries. Times are in microseconds, and the two clocks need not agree.
class QueueGauge {
 public:
  struct Reading {
    std::size_t packets = 0;
    /// The shortest wait of any packet, which a frame's own burst cannot explain.
    std::int64_t queue = 0;
    /// Known only while packets wait behind one another.
    std::optional<double> capacity_kbps{};
  };

  /// Call it in the order of sending.
  void on_arrival(std::int64_t sent, std::int64_t arrived, std::size_t bytes);
  /// Of the packets since the last reading.
  Reading take();

 private:
  /// The least delay in this period and in the last, so that drift and a new route are followed.
  std::array<std::int64_t, 2> least_delay_{};
  std::int64_t period_start_ = 0;
  std::optional<std::int64_t> last_arrival_;
  Reading reading_;
  // Decaying sums over the packets that found their predecessor still in the queue.
  double queued_bytes_ = 0;
  double queued_time_ = 0;
};

}  // namespace deskproto::server::webrtc
