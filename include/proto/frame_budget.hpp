#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/link_model.hpp"

namespace proto {

/// Sizes each frame to what a link carries in a moment, so that a key's echo never waits long
/// behind one. It learns what a pixel costs, and on a full link gives up quality before frames.
class FrameBudget {
 public:
  using Time = LinkModel::Time;

  /// What a frame should take on the link.
  static constexpr Time usual_slice = 40'000;
  /// Each step of coarseness should leave about this share of a lossy picture's bytes.
  static constexpr double step_ratio = 0.7;

  struct Allowance {
    std::size_t changed_pixels = SIZE_MAX;
    std::size_t exact_pixels =
        SIZE_MAX;        ///< For making lossy pixels exact, if nothing has changed.
    int coarseness = 0;  ///< 0 is the quality that the viewer has asked for.
    bool limited = false;
  };

  struct Spending {
    std::size_t bytes = 0;
    std::size_t changed_pixels = 0;
    std::size_t exact_pixels = 0;
    bool lossy = false;
  };

  constexpr explicit FrameBudget(int coarsest) noexcept : coarsest_{coarsest} {}

  /// For the next frame, when that many pixels have changed. `rate` is `LinkModel::rate`.
  constexpr Allowance allow(std::optional<double> rate, std::size_t owed_pixels,
                            Time slice = usual_slice) noexcept {
    constexpr double least_bytes = 3000;
    owed_pixels_ = static_cast<double>(owed_pixels);
    if (!rate) {
      bytes_ = 0;
      coarseness_ = 0;
      return {};
    }
    bytes_ = std::max<double>(*rate * static_cast<double>(slice) / 1e6, least_bytes);
    // A frame that is a little too large is better whole than torn.
    const bool fits = owed_pixels_ * changed_cost_ <= leeway * bytes_;
    return {fits ? std::max<std::size_t>(owed_pixels, pixels_for(changed_cost_))
                 : pixels_for(changed_cost_),
            pixels_for(exact_cost_), coarseness_, true};
  }

  /// Learns from the frame that was made with the last allowance. True if it is so far too large
  /// that a smaller one should take its place, which never holds twice in a row.
  constexpr bool spend(const Spending& frame, Time now) noexcept {
    // Headers and the cursor would make a few pixels seem dear.
    constexpr std::size_t telling_pixels = 4096, telling_bytes = 3000;
    const auto bytes = static_cast<double>(frame.bytes);
    const auto changed = static_cast<double>(frame.changed_pixels);
    if (frame.exact_pixels > 0 && bytes > 2 * changed * changed_cost_) {
      learn(exact_cost_,
            (bytes - changed * changed_cost_) / static_cast<double>(frame.exact_pixels));
    } else if (frame.changed_pixels >= telling_pixels ||
               (frame.changed_pixels > 0 && frame.bytes >= telling_bytes)) {
      learn(changed_cost_, bytes / changed);
      if (frame.lossy && bytes_ > 0) adjust_quality(now);
    }
    overran_ = !overran_ && bytes_ > 0 && bytes > 3 * bytes_;
    return overran_;
  }

 private:
  static constexpr double leeway = 1.5;

  /// A guess that is too low holds the link up, and one that is too high only makes a short frame.
  static constexpr void learn(double& cost, double seen) noexcept {
    constexpr double least_cost = 0.001;
    cost = std::max<double>({seen, (cost + seen) / 2, least_cost});
  }

  constexpr std::size_t pixels_for(double cost) const noexcept {
    return static_cast<std::size_t>(std::clamp<double>(bytes_ / cost, 1, 1e9));
  }

  constexpr void adjust_quality(Time now) noexcept {
    constexpr Time between_improvements = 250'000;
    const int before = coarseness_;
    while (coarseness_ < coarsest_ && owed_pixels_ * changed_cost_ > leeway * bytes_) {
      ++coarseness_;
      changed_cost_ *= step_ratio;
    }
    if (coarseness_ == before && coarseness_ > 0 && now - stepped_ >= between_improvements &&
        owed_pixels_ * changed_cost_ < step_ratio * bytes_) {
      --coarseness_;
      changed_cost_ /= step_ratio;
    }
    if (coarseness_ != before) stepped_ = now;
  }

  int coarsest_;
  int coarseness_ = 0;
  Time stepped_ = 0;
  // In bytes a pixel. They start as those of dense text and of a photograph.
  double changed_cost_ = 0.25;
  double exact_cost_ = 2.5;
  // Of the last allowance. With no bytes it had no limit.
  double bytes_ = 0;
  double owed_pixels_ = 0;
  bool overran_ = false;
};

}  // namespace proto
