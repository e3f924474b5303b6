#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "proto/detail/bands.hpp"
#include "proto/picture.hpp"

namespace proto {

/// A set of pixels, as at most `Parts` rectangles that do not overlap. It holds them in place, at
/// 16 bytes each. A result that needs more is rounded up: it gains pixels within its bounds, and
/// never loses one. Coordinates must be within 2^29 of zero.
template <std::size_t Parts>
class RectSet {
  static_assert(Parts >= 8);
  using Box = detail::bands::Box;
  using Operation = detail::bands::Operation;

 public:
  RectSet() noexcept {}  // Not defaulted, which would have `{}` zero all of its room.
  RectSet(Rect area) noexcept {
    if (!area.empty()) boxes_[count_++] = box_of(area);
  }
  RectSet(const RectSet& other) noexcept { *this = other; }
  RectSet& operator=(const RectSet& other) noexcept {
    if (this == &other) return *this;
    count_ = other.count_;
    std::copy_n(other.boxes_.begin(), count_, boxes_.begin());
    return *this;
  }
  ~RectSet() = default;

  bool empty() const noexcept { return count_ == 0; }
  /// The number of rectangles. They are in bands from top to bottom, and each from left to right.
  std::size_t count() const noexcept { return count_; }
  Rect operator[](std::size_t index) const noexcept { return rect_of(boxes_[index]); }
  template <class Visitor>
  void for_each(Visitor&& visit) const {
    for (const Box& box : boxes()) visit(rect_of(box));
  }

  Rect bounds() const noexcept {
    Box whole = detail::bands::nowhere;
    for (const Box& box : boxes()) whole = detail::bands::around(whole, box);
    return empty() ? Rect{} : rect_of(whole);
  }
  std::size_t area() const noexcept {
    std::size_t sum = 0;
    for_each([&](Rect part) { sum += part.size().area(); });
    return sum;
  }

  void clear() noexcept { count_ = 0; }
  /// Any order will do, but it is quickest in that of `operator[]`, which X and pixman keep too.
  void add(std::span<const Rect> areas) noexcept {
    while (!areas.empty()) {
      RectSet run;
      detail::bands::Builder builder{run.boxes_};
      while (!areas.empty() && (areas[0].empty() || builder.add(box_of(areas[0])))) {
        areas = areas.subspan(1);
      }
      run.count_ = builder.finish();
      *this |= run;
    }
  }
  RectSet shifted(Point offset) const noexcept {
    RectSet result = *this;
    for (Box& box : std::span{result.boxes_}.first(count_)) {
      box = {box.left + offset.x, box.top + offset.y, box.right + offset.x, box.bottom + offset.y};
    }
    return result;
  }

  friend RectSet operator|(const RectSet& a, const RectSet& b) noexcept {
    return {a, Operation::unite, b};
  }
  friend RectSet operator&(const RectSet& a, const RectSet& b) noexcept {
    return {a, Operation::intersect, b};
  }
  friend RectSet operator-(const RectSet& a, const RectSet& b) noexcept {
    return {a, Operation::subtract, b};
  }
  RectSet& operator|=(const RectSet& other) noexcept {
    return other.empty() ? *this : *this = *this | other;
  }
  RectSet& operator&=(const RectSet& other) noexcept { return *this = *this & other; }
  RectSet& operator-=(const RectSet& other) noexcept {
    return other.empty() ? *this : *this = *this - other;
  }

  /// Whether they have the same rectangles.
  friend bool operator==(const RectSet& a, const RectSet& b) noexcept {
    return std::equal(a.boxes().begin(), a.boxes().end(), b.boxes().begin(), b.boxes().end());
  }

 private:
  RectSet(const RectSet& a, Operation operation, const RectSet& b) noexcept {
    count_ = detail::bands::combine(a.boxes(), operation, b.boxes(), boxes_);
  }

  static Box box_of(Rect area) noexcept { return {area.x, area.y, area.right(), area.bottom()}; }
  static Rect rect_of(Box box) noexcept {
    return {box.left, box.top, box.right - box.left, box.bottom - box.top};
  }
  detail::bands::Boxes boxes() const noexcept { return {boxes_.data(), count_}; }

  std::size_t count_ = 0;
  std::array<Box, Parts> boxes_;
};

}  // namespace proto
