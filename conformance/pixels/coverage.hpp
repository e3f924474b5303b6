#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "conformance/pixels/untouched.hpp"
#include "proto/picture.hpp"

namespace deskproto::pixels {

/// How each pixel of a requested area has come so far.
class Coverage {
 public:
  enum class Quality : std::uint8_t { missing, exact, inexact };

  Coverage() = default;
  explicit Coverage(proto::Rect area)
      : area_{area}, pixels_(area.size().area()), missing_{pixels_.size()} {}

  void mark(proto::Rect area, Quality quality) {
    area = intersection(area, area_);
    for (int y = area.y; y < area.bottom(); ++y) {
      const auto row =
          std::span{pixels_}.subspan(index(area.x, y), static_cast<std::size_t>(area.width));
      missing_ -= static_cast<std::size_t>(std::ranges::count(row, Quality::missing));
      std::ranges::fill(row, quality);
    }
  }

  Quality at(int x, int y) const { return pixels_[index(x, y)]; }
  std::size_t total() const { return pixels_.size(); }
  std::size_t missing() const { return missing_; }
  /// In reading order. One must be missing.
  proto::Point first_missing() const {
    const auto first = std::ranges::find(pixels_, Quality::missing) - pixels_.begin();
    return {area_.x + static_cast<int>(first % area_.width),
            area_.y + static_cast<int>(first / area_.width)};
  }

 private:
  std::size_t index(int x, int y) const {
    return static_cast<std::size_t>(y - area_.y) * static_cast<std::size_t>(area_.width) +
           static_cast<std::size_t>(x - area_.x);
  }

  proto::Rect area_;
  Zeroed<Quality> pixels_;
  std::size_t missing_ = 0;
};

}  // namespace deskproto::pixels
