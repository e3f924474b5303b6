#include "reference_server/protocols/rdp/sound/delay_limit.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::server::rdp {
namespace {

using Milliseconds = DelayLimit::Milliseconds;

constexpr Milliseconds longest_round_trip = 1000;
constexpr Milliseconds longest_pause = 1000;

}  // namespace

DelayLimit::DelayLimit(Milliseconds block_length, Milliseconds round_trip,
                       std::uint64_t next_serial, bool is_pcm)
    : block_length_{block_length},
      round_trip_{std::min(round_trip, longest_round_trip)},
      sent_{next_serial},
      arrived_{next_serial},
      is_pcm_{is_pcm},
      first_after_pause_{next_serial} {}

Milliseconds DelayLimit::in_transit() const {
  return static_cast<Milliseconds>(sent_ - arrived_) * block_length_;
}

bool DelayLimit::link_is_full() const {
  // A probe leaves after one round trip without news, and its answer takes another.
  return in_transit() + block_length_ > most_in_transit + 2 * round_trip_;
}

bool DelayLimit::admit() {
  if (pause_left_ > 0) {
    pause_left_ -= block_length_;
    return false;
  }
  if (link_is_full()) return false;
  ++sent_;
  return true;
}

bool DelayLimit::start_probe() {
  if (probing_ || in_transit() < most_in_transit / 2 + round_trip_) return false;
  sent_before_probe_ = sent_;
  probing_ = true;
  return true;
}

void DelayLimit::on_probe_answered() {
  arrived_ = std::max(arrived_, sent_before_probe_);
  probing_ = false;
}

void DelayLimit::on_confirmation(const proto::rdpsnd::Confirmation& confirmation) {
  arrived_ = std::max(arrived_, confirmation.serial + 1);
  tells_delay_ = tells_delay_ || (confirmation.repeated && !is_pcm_);
  if (confirmation.repeated != tells_delay_ || confirmation.serial < first_after_pause_) return;

  // xfreerdp does not wait for the delay that it tells.
  const Milliseconds held =
      tells_delay_ ? confirmation.held : std::min(confirmation.held, confirmation.round_trip);
  const Milliseconds limit = tells_delay_ ? most_held_if_told : most_held;
  const Milliseconds held_after_pause = limit / 3;
  const Milliseconds hoped_for = std::exchange(hoped_for_, 0);
  if (held <= std::max(limit, tolerated_)) return;
  if (hoped_for > 0 && held > hoped_for) {
    // The delay is the device's own, and more pauses would only chop the sound.
    tolerated_ = held + limit - held_after_pause;
    return;
  }
  pause_left_ = std::min(held - held_after_pause, longest_pause);
  hoped_for_ = held - pause_left_ / 2;
  first_after_pause_ = sent_;
}

}  // namespace deskproto::server::rdp
