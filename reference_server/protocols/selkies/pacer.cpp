#include "reference_server/protocols/selkies/pacer.hpp"

#include <algorithm>

namespace deskproto::server::selkies {

using namespace std::chrono_literals;

void Pacer::set_rates(int framerate, int kbps) {
  interval_ = Clock::duration{1s} / framerate;
  kbps_ = kbps;
}

void Pacer::set_round_trip(Clock::duration round_trip) {
  round_trip_ = std::min<Clock::duration>(round_trip, 2s);
}

Clock::time_point Pacer::next_start() const {
  return kbps_ > 0 ? std::max(next_frame_, bits_paid_off_) : next_frame_;
}

Clock::duration Pacer::spare(Clock::time_point now) const {
  return now - std::max(bits_paid_off_, now - burst);
}

bool Pacer::awaits_acknowledgement(Clock::time_point now) const {
  return !unacknowledged_.empty() && now - unacknowledged_.front().time > patience + round_trip_;
}

void Pacer::started(Clock::time_point now) {
  // The capture keeps a beat of its own; the slack lets its frames through when they jitter.
  next_frame_ = std::max(next_frame_, now - interval_ / 2) + interval_;
}

void Pacer::sent(std::uint16_t frame_id, std::size_t bytes, Clock::time_point now) {
  if (acknowledges_) unacknowledged_.push_back({frame_id, now});
  if (kbps_ == 0) return;
  last_took_ = std::chrono::microseconds{static_cast<std::int64_t>(bytes) * 8000 / kbps_};
  bits_paid_off_ = std::max(bits_paid_off_, now - burst) + last_took_;
}

void Pacer::acknowledged(std::uint16_t frame_id) {
  acknowledges_ = true;
  const auto found = std::ranges::find(unacknowledged_, frame_id, &Sent::frame_id);
  if (found != unacknowledged_.end()) unacknowledged_.erase(unacknowledged_.begin(), found + 1);
}

}  // namespace deskproto::server::selkies
