#include "reference_server/frontends/rfb/flow_control.hpp"

#include <algorithm>

namespace deskproto::vnc {

bool FlowControl::may_send() const {
  if (saturated()) return false;
  if (unanswered_bytes_ == 0) return true;
  if (delivered_bytes_ == 0) return false;
  const double window = delivered_bytes_ * ((least_round_trip_ + tolerated_delay) / busy_time_);
  return static_cast<double>(unanswered_bytes_) <= window;
}

void FlowControl::sent(std::size_t bytes, Clock::time_point now) {
  unanswered_.push_back({bytes, now});
  unanswered_bytes_ += bytes;
}

void FlowControl::answered(Clock::time_point now) {
  if (unanswered_.empty()) return;
  const Flight flight = unanswered_.front();
  unanswered_.pop_front();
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
