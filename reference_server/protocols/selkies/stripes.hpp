#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "proto/frame_budget.hpp"
#include "proto/picture.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::selkies {

inline constexpr int stripe_height = 64;
/// JPEG's quality where the link allows it.
inline constexpr std::uint8_t full_quality = 80;

/// Rows of the picture that go as one JPEG. They lie within one stripe.
struct Slice {
  int top = 0;
  int height = 0;
  std::uint8_t quality = 0;
};

/// The stripes of a JPEG stream that a viewer has yet to see. A narrow link gets a few at a time,
/// coarsely, with small changes first, and gets each at full quality once it is at rest.
class Stripes {
 public:
  /// All are then owed.
  void reset(proto::Size size);
  /// Those rows have changed. A `small` change is one such as a key makes.
  void mark(int top, int bottom, bool small, Clock::time_point now);
  bool changed() const;
  /// When a coarse stripe will have rested long enough.
  std::optional<Clock::time_point> next_refinement() const;

  /// The next frame, from the top.
  void take(std::optional<double> link_rate, Clock::time_point now, std::vector<Slice>& frame);
  /// What that frame came to.
  void spent(std::size_t bytes, Clock::time_point now);

 private:
  struct Stripe {
    bool changed = false;
    bool urgent = false;
    int coarse_rows = 0;  ///< At its bottom.
    Clock::time_point marked{};
  };

  Slice whole(std::size_t stripe, std::uint8_t quality) const;
  bool refine(std::optional<double> link_rate, Clock::time_point now, std::vector<Slice>& frame);

  proto::Size size_;
  std::vector<Stripe> stripes_;
  std::size_t next_ = 0;
  proto::FrameBudget budget_{4};
  proto::FrameBudget::Spending taken_;
  Clock::time_point refined_;
};

}  // namespace deskproto::server::selkies
