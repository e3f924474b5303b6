#include "reference_server/transports/webrtc/queue_gauge.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace deskproto::server::webrtc {

void QueueGauge::on_arrival(std::int64_t sent, std::int64_t arrived, std::size_t bytes) {
  constexpr std::int64_t period = 15'000'000, leap = 10'000'000;
  const std::int64_t delay = arrived - sent;
  // The receiver's clock may wrap.
  if (!last_arrival_ || std::abs(delay - least_delay_[0]) > leap) {
    *this = {};
    least_delay_ = {delay, delay};
    period_start_ = sent;
  } else if (sent - period_start_ > period) {
    least_delay_ = {delay, least_delay_[0]};
    period_start_ = sent;
  }
  least_delay_[0] = std::min(least_delay_[0], delay);
  const std::int64_t least = std::min(least_delay_[0], least_delay_[1]);

  reading_.queue =
      reading_.packets++ == 0 ? delay - least : std::min(reading_.queue, delay - least);
  if (last_arrival_ && sent + least <= *last_arrival_ && arrived >= *last_arrival_) {
    queued_bytes_ += static_cast<double>(bytes);
    queued_time_ += static_cast<double>(arrived - *last_arrival_);
  }
  last_arrival_ = arrived;
}

QueueGauge::Reading QueueGauge::take() {
  constexpr double telling_bytes = 2000, resolution = 250, kept = 0.6;
  if (queued_bytes_ >= telling_bytes)
    reading_.capacity_kbps = 8000 * queued_bytes_ / std::max(queued_time_, resolution);
  queued_bytes_ *= kept;
  queued_time_ *= kept;
  return std::exchange(reading_, {});
}

}  // namespace deskproto::server::webrtc
