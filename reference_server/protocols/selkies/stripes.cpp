#include "reference_server/protocols/selkies/stripes.hpp"

#include <algorithm>
#include <array>

namespace deskproto::server::selkies {
namespace {

using namespace std::chrono_literals;

constexpr std::array<std::uint8_t, 5> quality_at{full_quality, 70, 45, 25, 15};
constexpr auto rest = 300ms;
constexpr auto between_refinements_in_motion = 5s;

}  // namespace

void Stripes::reset(proto::Size size) {
  pixels_ = proto::Size{size.width, stripe_height}.area();
  stripes_.assign(static_cast<std::size_t>((size.height + stripe_height - 1) / stripe_height),
                  {.changed = true});
  next_ = 0;
}

void Stripes::mark(int top, int bottom, bool small, Clock::time_point now) {
  for (auto i = static_cast<std::size_t>(top / stripe_height);
       i < stripes_.size() && static_cast<int>(i) * stripe_height < bottom; ++i) {
    Stripe& stripe = stripes_[i];
    // What changes all the time is no answer to a key.
    stripe.urgent = stripe.urgent || (small && now - stripe.marked > 100ms);
    stripe.changed = true;
    stripe.marked = now;
  }
}

bool Stripes::changed() const { return std::ranges::any_of(stripes_, &Stripe::changed); }

std::optional<Clock::time_point> Stripes::next_refinement() const {
  std::optional<Clock::time_point> first;
  for (const Stripe& stripe : stripes_) {
    if (stripe.coarse && (!first || stripe.marked + rest < *first)) first = stripe.marked + rest;
  }
  return first;
}

void Stripes::take(std::optional<double> link_rate, Clock::time_point now,
                   std::vector<std::uint8_t>& qualities) {
  qualities.assign(stripes_.size(), 0);
  taken_ = 0;
  if (!next_refinement()) refined_ = now;
  const auto owed = static_cast<std::size_t>(std::ranges::count_if(stripes_, &Stripe::changed));
  const auto rested = std::ranges::find_if(stripes_, [&](const Stripe& stripe) {
    return stripe.coarse && !stripe.changed && now - stripe.marked >= rest;
  });
  if (rested != stripes_.end() && std::ranges::none_of(stripes_, &Stripe::urgent) &&
      (owed == 0 || now - refined_ >= between_refinements_in_motion)) {
    qualities[static_cast<std::size_t>(rested - stripes_.begin())] = full_quality;
    rested->coarse = false;
    refined_ = now;
    return;
  }
  const proto::FrameBudget::Allowance allowed = budget_.allow(link_rate, owed * pixels_);
  const std::size_t most = std::max<std::size_t>(allowed.changed_pixels / pixels_, 1);
  const std::size_t first = next_;
  for (const bool urgent : {true, false}) {
    for (std::size_t step = 0; step < stripes_.size() && taken_ < most; ++step) {
      const std::size_t i = (first + step) % stripes_.size();
      Stripe& stripe = stripes_[i];
      if (!stripe.changed || stripe.urgent != urgent) continue;
      qualities[i] = quality_at.at(static_cast<std::size_t>(allowed.coarseness));
      stripe = {.coarse = allowed.coarseness > 0, .marked = stripe.marked};
      ++taken_;
      if (!urgent) next_ = i + 1;
    }
  }
}

void Stripes::spent(std::size_t bytes, Clock::time_point now) {
  budget_.spend({.bytes = bytes, .changed_pixels = taken_ * pixels_, .lossy = true},
                microseconds_of(now));
}

}  // namespace deskproto::server::selkies
