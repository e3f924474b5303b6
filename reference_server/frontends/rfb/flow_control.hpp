#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <vector>

#include "support/event_loop.hpp"

namespace deskproto::vnc {

/// Paces continuous updates by the fences that follow them. It sends the next when the link and the
/// viewer should be through with the last, so that frames wait here, where they can merge.
class FlowControl {
 public:
  /// How long an update may be expected to queue behind earlier ones.
  static constexpr std::chrono::milliseconds tolerated_delay{30};
  static constexpr std::size_t most_unanswered = 32;

  /// When the next update may go. Nothing, if that depends on an answer still to come.
  std::optional<Clock::time_point> next_turn() const;
  bool saturated() const { return unanswered_.size() >= most_unanswered; }
  /// A fence has been sent, behind that many bytes.
  void sent(std::size_t bytes, Clock::time_point now = Clock::now());
  void answered(Clock::time_point now = Clock::now());

 private:
  using Seconds = std::chrono::duration<double>;
  struct Flight {
    std::size_t bytes;
    Clock::time_point start;
  };

  std::vector<Flight> unanswered_;
  std::size_t unanswered_bytes_ = 0;
  Clock::duration least_round_trip_ = Clock::duration::max();
  Clock::time_point last_answer_;
  // Two decaying sums, whose ratio is the rate of delivery.
  double delivered_bytes_ = 0;
  Seconds busy_time_{};
};

}  // namespace deskproto::vnc
