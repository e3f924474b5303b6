#include "reference_server/protocols/selkies/stripes.hpp"

#include <algorithm>
#include <array>

namespace deskproto::server::selkies {
namespace {

using namespace std::chrono_literals;

constexpr std::array<std::uint8_t, 5> quality_at{full_quality, 70, 45, 25, 15};
/// JPEG codes so many rows together.
constexpr int block_rows = 8;
constexpr auto rest = 300ms;
constexpr auto between_refinements_in_motion = 500ms;

}  // namespace

void Stripes::reset(proto::Size size) {
  size_ = size;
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
    if (stripe.coarse_rows > 0 && (!first || stripe.marked + rest < *first))
      first = stripe.marked + rest;
  }
  return first;
}

Slice Stripes::whole(std::size_t stripe, std::uint8_t quality) const {
  const int top = static_cast<int>(stripe) * stripe_height;
  return {top, std::min(stripe_height, size_.height - top), quality};
}

/// A whole stripe at full quality would hold a narrow link's sound up, so it goes in parts.
bool Stripes::refine(std::optional<double> link_rate, Clock::time_point now,
                     std::vector<Slice>& frame) {
  if (!next_refinement()) refined_ = now;
  const auto rested = std::ranges::find_if(stripes_, [&](const Stripe& stripe) {
    return stripe.coarse_rows > 0 && !stripe.changed && now - stripe.marked >= rest;
  });
  if (rested == stripes_.end() || std::ranges::any_of(stripes_, &Stripe::urgent) ||
      (changed() && now - refined_ < between_refinements_in_motion)) {
    return false;
  }
  const auto width = static_cast<std::size_t>(size_.width);
  const auto blocks = static_cast<int>(std::clamp<std::size_t>(
      budget_.allow(link_rate, 0).exact_pixels / width / block_rows, 1, stripe_height));
  const int rows = std::min(blocks * block_rows, rested->coarse_rows);
  const Slice stripe = whole(static_cast<std::size_t>(rested - stripes_.begin()), full_quality);
  frame.push_back({stripe.top + stripe.height - rested->coarse_rows, rows, full_quality});
  rested->coarse_rows -= rows;
  taken_.exact_pixels = proto::Size{size_.width, rows}.area();
  refined_ = now;
  return true;
}

void Stripes::take(std::optional<double> link_rate, Clock::time_point now,
                   std::vector<Slice>& frame) {
  frame.clear();
  taken_ = {.lossy = true};
  if (refine(link_rate, now, frame)) return;
  const std::size_t pixels = proto::Size{size_.width, stripe_height}.area();
  const auto owed = static_cast<std::size_t>(std::ranges::count_if(stripes_, &Stripe::changed));
  const proto::FrameBudget::Allowance allowed = budget_.allow(link_rate, owed * pixels);
  const std::size_t most = std::max<std::size_t>(allowed.changed_pixels / pixels, 1);
  const std::size_t first = next_;
  for (const bool urgent : {true, false}) {
    for (std::size_t step = 0; step < stripes_.size() && frame.size() < most; ++step) {
      const std::size_t i = (first + step) % stripes_.size();
      Stripe& stripe = stripes_[i];
      if (!stripe.changed || stripe.urgent != urgent) continue;
      frame.push_back(whole(i, quality_at.at(static_cast<std::size_t>(allowed.coarseness))));
      stripe = {.coarse_rows = allowed.coarseness > 0 ? frame.back().height : 0,
                .marked = stripe.marked};
      if (!urgent) next_ = i + 1;
    }
  }
  std::ranges::sort(frame, {}, &Slice::top);
  taken_.changed_pixels = frame.size() * pixels;
}

void Stripes::spent(std::size_t bytes, Clock::time_point now) {
  taken_.bytes = bytes;
  budget_.spend(taken_, microseconds_of(now));
}

}  // namespace deskproto::server::selkies
