#include "reference_server/transports/webrtc/rate_control.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::server::webrtc {
namespace {

constexpr double harmless_loss = 0.02;
constexpr double congested_loss = 0.05;
// One packet lost out of two says little.
constexpr std::size_t least_sample = 20;
constexpr double growth = 1.08;
constexpr int least_growth_kbps = 10;

constexpr auto tolerated_queue = std::chrono::milliseconds{300};
constexpr double queue_backoff = 0.8;
// A receiver reports about once a second.
constexpr int tolerated_silent_intervals = 6;

}  // namespace

RateControl::RateControl(int ceiling_kbps)
    : ceiling_kbps_{std::max(ceiling_kbps, 1)}, target_kbps_{ceiling_kbps_} {}

void RateControl::set_ceiling(int kbps) {
  const bool unhindered = target_kbps_ == ceiling_kbps_;
  ceiling_kbps_ = std::max(kbps, 1);
  target_kbps_ = unhindered ? ceiling_kbps_ : std::min(target_kbps_, ceiling_kbps_);
}

void RateControl::on_round_trip(Clock::duration time) {
  const Clock::duration shortest = std::min(shortest_round_trip_.value_or(time), time);
  // It creeps upwards, or a move to a slower route would pass for a queue for ever.
  constexpr int creep = 32;
  shortest_round_trip_ = shortest + (time - shortest) / creep;
  slow_round_trips_ = time - shortest > tolerated_queue ? slow_round_trips_ + 1 : 0;
  queue_reported_ = slow_round_trips_ >= 2;
}

void RateControl::on_reading(const QueueGauge::Reading& reading) {
  constexpr std::int64_t standing_queue = 30'000;
  // The rest is for sound, for headers, and for frames that are larger than was meant.
  constexpr double share_of_link = 0.85, most_for_draining = 0.35, quick_growth = 1.15;
  if (reading.packets == 0) return;
  has_readings_ = true;
  if (reading.queue > standing_queue) {
    if (!reading.capacity_kbps) return;
    const double draining = std::min(static_cast<double>(reading.queue) / 1e6, most_for_draining);
    set_target(std::min<double>(target_kbps_, *reading.capacity_kbps * (share_of_link - draining)));
  } else if (smoothed_loss_ <= harmless_loss) {
    // Without a measure of the link, the target is only a guess that a large frame would test.
    const double raised =
        reading.capacity_kbps
            ? std::min(quick_growth * target_kbps_, share_of_link * *reading.capacity_kbps)
            : target_kbps_ * (reading.packets > 2 ? 1.05 : 1.01);
    set_target(std::max<double>(raised, target_kbps_));
  }
}

void RateControl::set_target(double kbps) {
  target_kbps_ =
      static_cast<int>(std::min<double>(std::max<double>(kbps, floor_kbps), ceiling_kbps_));
}

void RateControl::update() {
  const auto sample = static_cast<double>(std::max({std::exchange(sent_, 0), lost_, least_sample}));
  const double loss = static_cast<double>(std::exchange(lost_, 0)) / sample;
  smoothed_loss_ += (loss - smoothed_loss_) / 4;
  silent_intervals_ = std::min(silent_intervals_, tolerated_silent_intervals) + 1;

  double target = target_kbps_;
  if (std::exchange(queue_reported_, false)) {
    target *= std::min(queue_backoff, 1 - loss / 2);
  } else if (loss > congested_loss) {
    target *= 1 - loss / 2;
  } else if (!has_readings_ && loss <= harmless_loss && slow_round_trips_ == 0 &&
             silent_intervals_ <= tolerated_silent_intervals) {
    target = target * growth + least_growth_kbps;
  }
  set_target(target);
}

}  // namespace deskproto::server::webrtc
