#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/detail/short_list.hpp"

namespace proto::rfb::detail {

/// Paces continuous updates by the fences that follow them. It sends the next when the link and the
/// viewer should be through with the last, so that frames wait here, where they can merge.
class FlowControl {
 public:
  using Time = std::int64_t;  ///< In microseconds.

  /// How long an update may be expected to queue behind earlier ones.
  static constexpr Time tolerated_delay = 30'000;

  /// When the next update may go. Nothing, if that depends on an answer still to come.
  constexpr std::optional<Time> next_turn() const noexcept {
    if (saturated()) return std::nullopt;
    if (unanswered_bytes_ == 0) return long_ago;
    if (delivered_bytes_ == 0) return std::nullopt;
    // The forecast below would go on for ever on a link that has stalled.
    const std::uint64_t behind_oldest = unanswered_bytes_ - unanswered_[0].bytes;
    if (time_for(behind_oldest) > least_round_trip_ + tolerated_delay) return std::nullopt;

    Time link_free = last_answer_ - least_round_trip_;
    for (const Flight& flight : unanswered_) {
      link_free = std::max<Time>(link_free, flight.start) + time_for(flight.bytes);
    }
    return link_free - tolerated_delay;
  }

  constexpr bool saturated() const noexcept { return unanswered_.room() == 0; }

  /// A fence has been sent, behind that many bytes. It must not be saturated.
  constexpr void sent(std::size_t bytes, Time now) noexcept {
    unanswered_.add({bytes, now});
    unanswered_bytes_ += bytes;
  }

  constexpr void answered(Time now) noexcept {
    if (unanswered_.empty()) return;
    const Flight flight = unanswered_[0];
    unanswered_.remove_first(1);
    unanswered_bytes_ -= flight.bytes;
    least_round_trip_ = std::min<Time>(least_round_trip_, now - flight.start);

    // These bytes had the link to themselves from when they could first have been answered.
    const Time served_from = std::max<Time>(last_answer_, flight.start + least_round_trip_);
    last_answer_ = now;
    constexpr double memory = 0.75;
    constexpr Time resolution = 1000;
    delivered_bytes_ = delivered_bytes_ * memory + static_cast<double>(flight.bytes);
    busy_time_ =
        busy_time_ * memory + static_cast<double>(std::max<Time>(now - served_from, resolution));
  }

 private:
  static constexpr Time long_ago = INT64_MIN / 2;

  struct Flight {
    std::size_t bytes = 0;
    Time start = 0;
  };

  constexpr Time time_for(std::uint64_t bytes) const noexcept {
    constexpr double an_hour = 3600e6;
    return static_cast<Time>(
        std::min<double>(busy_time_ * static_cast<double>(bytes) / delivered_bytes_, an_hour));
  }

  proto::detail::ShortList<Flight, 32> unanswered_;
  std::uint64_t unanswered_bytes_ = 0;
  Time least_round_trip_ = INT64_MAX;
  Time last_answer_ = long_ago;
  // Two decaying sums, whose ratio is the rate of delivery.
  double delivered_bytes_ = 0;
  double busy_time_ = 0;
};

}  // namespace proto::rfb::detail
