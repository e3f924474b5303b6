#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/detail/short_list.hpp"

namespace proto {

/// Learns a link's round trip and rate from when a viewer answers what it was sent. It gives the
/// next turn when the link and the viewer should be through with the last, so that frames wait with
/// the sender, where they can merge.
class LinkModel {
 public:
  using Time = std::int64_t;  ///< In microseconds.

  /// How long a frame may be expected to queue behind earlier ones.
  static constexpr Time tolerated_delay = 30'000;
  /// On a link whose round trip has ever been shorter, delays are mostly the viewer's own.
  static constexpr Time least_far_round_trip = 8'000;
  /// So few bytes say nothing of the rate.
  static constexpr std::size_t one_packet = 1500;

  /// When the next frame may go. Nothing, if that depends on an answer still to come.
  constexpr std::optional<Time> next_turn() const noexcept {
    if (saturated()) return std::nullopt;
    if (unanswered_bytes_ == 0) return long_ago;
    if (delivered_bytes_ == 0) return std::nullopt;
    // The forecast below would go on for ever on a link that has stalled.
    const std::uint64_t behind_oldest = unanswered_bytes_ - unanswered_[0].bytes;
    if (time_for(behind_oldest) > round_trip_ + tolerated_delay) return std::nullopt;

    Time link_free = last_answer_ - round_trip_;
    for (const Flight& flight : unanswered_) {
      link_free = std::max<Time>(link_free, flight.start) + time_for(flight.bytes);
    }
    // A probe must find the queue empty.
    return wants_probe(link_free - tolerated_delay) ? link_free + tolerated_delay
                                                    : link_free - tolerated_delay;
  }

  constexpr std::size_t unanswered() const noexcept { return unanswered_.size(); }
  constexpr bool saturated() const noexcept { return unanswered_.room() == 0; }
  constexpr bool is_near() const noexcept { return is_near_; }
  /// With no queue. 0 until it is known.
  constexpr Time round_trip() const noexcept { return round_trips_ > 0 ? round_trip_ : 0; }
  /// Bytes a second. Nothing for a near link, and until it is known.
  constexpr std::optional<double> rate() const noexcept {
    // One or two late answers may be the viewer's own doing.
    if (is_near_ || round_trips_ < 4 || delivered_bytes_ == 0) return std::nullopt;
    return 1e6 * delivered_bytes_ / busy_time_;
  }

  /// Whether to ask for an answer to nothing before the next frame, which measures the round trip
  /// anew. It never holds for a sender that has not yet made a `probe`.
  constexpr bool wants_probe(Time now) const noexcept {
    constexpr Time while_idle = 1'000'000, while_busy = 5'000'000;
    const bool costs_little = unanswered_.empty() || probes_ < 3;
    return probes_ > 0 && !is_near_ &&
           now - last_probe_ >= (costs_little ? while_idle : while_busy);
  }
  /// Like `sent`, for no bytes.
  constexpr void probe(Time now) noexcept {
    ++probes_;
    last_probe_ = now;
    sent(0, now);
  }

  /// A request for an answer has been sent, behind that many bytes. It must not be saturated.
  constexpr void sent(std::size_t bytes, Time now) noexcept {
    unanswered_.add({bytes, now, bytes == 0 || (bytes < one_packet && unanswered_.empty())});
    unanswered_bytes_ += bytes;
  }

  /// The oldest request has been answered.
  constexpr void answered(Time now) noexcept {
    if (unanswered_.empty()) return;
    const Flight flight = unanswered_[0];
    unanswered_.remove_first(1);
    unanswered_bytes_ -= flight.bytes;
    flight.is_bare ? measured(now - flight.start) : lower_round_trip(now - flight.start);

    // These bytes had the link to themselves from when they could first have been answered.
    const Time served_from = std::max<Time>(last_answer_, flight.start + round_trip_);
    last_answer_ = now;
    constexpr Time resolution = 1000;
    const auto time = static_cast<double>(std::max<Time>(now - served_from, resolution));
    const auto bytes = static_cast<double>(flight.bytes);
    // A small flight's delay is mostly jitter, so it shows only how fast the link is at least.
    if (flight.bytes < one_packet && bytes * busy_time_ <= delivered_bytes_ * time &&
        (delivered_bytes_ > 0 || flight.bytes == 0))
      return;
    // The past fades with the time that the link was busy, so one slow frame outweighs many quick.
    constexpr double memory = 200'000;
    const double kept = std::min<double>(
        0.9, 1 / ((1 + time / memory) * (1 + time / memory) * (1 + time / memory)));
    delivered_bytes_ = delivered_bytes_ * kept + bytes;
    busy_time_ = busy_time_ * kept + time;
  }

  /// A round trip with no queue, such as one of a handshake. The latest few count, so that a move
  /// to a longer route does not pass for a narrow link.
  constexpr void measured(Time round_trip) noexcept {
    lower_round_trip(round_trip);
    recent_[bare_round_trips_++ % recent_.size()] = round_trip;
    if (bare_round_trips_ >= recent_.size())
      round_trip_ = *std::min_element(recent_.begin(), recent_.end());
  }

 private:
  static constexpr Time long_ago = INT64_MIN / 2;

  struct Flight {
    std::size_t bytes = 0;
    Time start = 0;
    bool is_bare = false;
  };

  constexpr void lower_round_trip(Time round_trip) noexcept {
    round_trip_ = std::min<Time>(round_trip_, round_trip);
    is_near_ |= round_trip < least_far_round_trip;
    ++round_trips_;
  }

  constexpr Time time_for(std::uint64_t bytes) const noexcept {
    constexpr double an_hour = 3600e6;
    return static_cast<Time>(
        std::min<double>(busy_time_ * static_cast<double>(bytes) / delivered_bytes_, an_hour));
  }

  proto::detail::ShortList<Flight, 32> unanswered_;
  std::uint64_t unanswered_bytes_ = 0;
  Time last_answer_ = long_ago;
  Time round_trip_ = INT64_MAX;
  std::uint64_t round_trips_ = 0;
  std::array<Time, 4> recent_{};
  std::size_t bare_round_trips_ = 0;
  bool is_near_ = false;
  std::uint64_t probes_ = 0;
  Time last_probe_ = 0;
  // Two decaying sums, whose ratio is the rate of delivery.
  double delivered_bytes_ = 0;
  double busy_time_ = 0;
};

}  // namespace proto
