#include "reference_server/frontends/rfb/flow_control.hpp"

#include <algorithm>

namespace deskproto::vnc {

std::optional<Clock::time_point> FlowControl::next_turn() const {
  if (saturated()) return std::nullopt;
  if (unanswered_bytes_ == 0) return Clock::time_point{};
  if (delivered_bytes_ == 0) return std::nullopt;
  const auto time_for = [&](std::size_t bytes) {
    const Seconds time = busy_time_ * (static_cast<double>(bytes) / delivered_bytes_);
    return std::chrono::duration_cast<Clock::duration>(std::min<Seconds>(time, Seconds{3600}));
  };
  // The forecast below would go on for ever on a link that has stalled.
  const std::size_t behind_oldest = unanswered_bytes_ - unanswered_.front().bytes;
  if (time_for(behind_oldest) > least_round_trip_ + tolerated_delay) return std::nullopt;

  Clock::time_point link_free = last_answer_ - least_round_trip_;
  for (const Flight& flight : unanswered_) {
    link_free = std::max(link_free, flight.start) + time_for(flight.bytes);
  }
  return link_free - tolerated_delay;
}

void FlowControl::sent(std::size_t bytes, Clock::time_point now) {
  unanswered_.push_back({bytes, now});
  unanswered_bytes_ += bytes;
}

void FlowControl::answered(Clock::time_point now) {
  if (unanswered_.empty()) return;
  const Flight flight = unanswered_.front();
  unanswered_.erase(unanswered_.begin());
  unanswered_bytes_ -= flight.bytes;
  least_round_trip_ = std::min(least_round_trip_, now - flight.start);

  // These bytes had the link to themselves from when they could first have been answered.
  const Clock::time_point served_from = std::max(last_answer_, flight.start + least_round_trip_);
  last_answer_ = now;
  constexpr double memory = 0.75;
  constexpr Seconds resolution{0.001};
  delivered_bytes_ = delivered_bytes_ * memory + static_cast<double>(flight.bytes);
  busy_time_ = busy_time_ * memory + std::max<Seconds>(now - served_from, resolution);
}

}  // namespace deskproto::vnc
