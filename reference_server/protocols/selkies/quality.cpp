#include "reference_server/protocols/selkies/quality.hpp"

#include <algorithm>
#include <cmath>

namespace deskproto::server::selkies {
namespace {

using namespace std::chrono_literals;

constexpr auto longest_wait_for_change = 300ms;
/// Each step finer holds up whatever changes next, for about a third of this.
constexpr auto longest_wait_for_finest = 1500ms;
constexpr auto least_between_steps = 250ms;
constexpr auto scarce = 100ms;
constexpr auto plenty = 750ms;
/// The most that a frame of lasting motion should take, since a key's echo waits behind it.
constexpr auto longest_in_motion = 60ms;

/// For dense text, which is the worst that a desktop commonly shows.
std::chrono::duration<double> time_to_send(std::size_t pixels, int quantiser, int kbps) {
  constexpr double bits_per_pixel_at_finest = 2;
  constexpr double quantisers_to_halve = 14;
  const double bits = static_cast<double>(pixels) * bits_per_pixel_at_finest /
                      std::exp2((quantiser - Quality::finest) / quantisers_to_halve);
  return std::chrono::duration<double>{bits / (1000.0 * kbps)};
}

}  // namespace

int Quality::choose(const Frame& frame, Clock::time_point now) {
  const std::size_t pixels = frame.key ? frame.size.area() : frame.changed_pixels;
  const bool slow = time_to_send(frame.size.area(), finest, frame.kbps) > longest_wait_for_finest;
  goal_ = slow ? finest + step : finest;

  if (now - last_change_ > longest_wait_for_change) recent_pixels_ = 0;
  const bool sudden = frame.key || pixels > 2 * recent_pixels_;
  if (pixels > 0) {
    recent_pixels_ = std::max(pixels, recent_pixels_ / 2);
    last_change_ = now;
  }

  int next = quantiser_;
  if (last_was_motion_ && pixels > 0 && frame.last_took > longest_in_motion) {
    next += step;
  } else if (now - stepped_ >= least_between_steps) {
    if (frame.spare >= plenty && (pixels == 0 || frame.last_took < longest_in_motion / 3))
      next -= step;
    if (frame.spare < scarce && pixels > 0) next += step;
  }
  next = std::clamp(next, goal_, coarsest);
  // What a lasting motion costs shows in `spare`; the cost of a sudden change must be guessed.
  while (sudden && next < coarsest &&
         time_to_send(pixels, next, frame.kbps) > longest_wait_for_change) {
    next += step;
  }
  if (next != quantiser_) stepped_ = now;
  last_was_motion_ = pixels > 0 && !sudden && next >= quantiser_;
  return quantiser_ = next;
}

}  // namespace deskproto::server::selkies
