#pragma once

// The arithmetic of `RectSet`. Boxes lie in bands from top to bottom. Those of one band have the
// same top and bottom, and go from left to right without touching.

#include <algorithm>
#include <climits>
#include <cstddef>
#include <cstdint>
#include <span>

namespace proto::detail::bands {

/// It has no initialisers, so that room for many costs nothing until it is used.
struct Box {
  int left, top, right, bottom;
  friend constexpr bool operator==(const Box&, const Box&) = default;
};
using Boxes = std::span<const Box>;

enum class Operation : std::uint8_t { unite, intersect, subtract };

/// Gathers boxes that come in order, and joins those that continue one another.
class Builder {
 public:
  constexpr explicit Builder(std::span<Box> room) noexcept : room_{room} {}

  /// False if the box is out of order, or there is no room.
  constexpr bool add(Box box) noexcept {
    if (count_ > 0) {
      Box& last = room_[count_ - 1];
      if (box.top >= last.bottom) {
        end_band();
      } else if (box.top != last.top || box.bottom != last.bottom || box.left < last.right) {
        return false;
      } else if (box.left == last.right) {
        last.right = box.right;
        return true;
      }
    }
    if (count_ == room_.size()) return false;
    room_[count_++] = box;
    return true;
  }

  /// Returns the count.
  constexpr std::size_t finish() noexcept {
    end_band();
    return count_;
  }

 private:
  constexpr void end_band() noexcept {
    if (band_ == count_) return;
    const std::span<Box> above = room_.subspan(band_above_, band_ - band_above_);
    const Boxes band = room_.subspan(band_, count_ - band_);
    const auto continues = [](const Box& a, const Box& b) {
      return a.bottom == b.top && a.left == b.left && a.right == b.right;
    };
    if (std::equal(above.begin(), above.end(), band.begin(), band.end(), continues)) {
      for (Box& box : above) box.bottom = band[0].bottom;
      count_ = band_;
    } else {
      band_above_ = band_;
      band_ = count_;
    }
  }

  std::span<Box> room_;
  std::size_t count_ = 0;
  std::size_t band_ = 0;  ///< Where the band that is being added starts.
  std::size_t band_above_ = 0;
};

constexpr Boxes first_band(Boxes boxes) noexcept {
  std::size_t count = 1;
  while (count < boxes.size() && boxes[count].top == boxes[0].top) ++count;
  return boxes.first(count);
}

/// Walks along one axis, and calls `visit(from, to, in_a, in_b)` for each stretch in which neither
/// list starts or ends anything. `first` gives the leading boxes that share their extent.
template <int Box::* start, int Box::* end, class First, class Visitor>
constexpr void walk(Boxes a, Boxes b, First first, Visitor visit) noexcept {
  for (int at = INT_MIN; !a.empty() || !b.empty();) {
    const int next_a = a.empty() ? INT_MAX : std::max<int>(a[0].*start, at);
    const int next_b = b.empty() ? INT_MAX : std::max<int>(b[0].*start, at);
    const int from = std::min<int>(next_a, next_b);
    const Boxes in_a = next_a == from ? first(a) : Boxes{};
    const Boxes in_b = next_b == from ? first(b) : Boxes{};
    at = std::min<int>(in_a.empty() ? next_a : a[0].*end, in_b.empty() ? next_b : b[0].*end);
    visit(from, at, in_a, in_b);
    if (!in_a.empty() && a[0].*end == at) a = a.subspan(in_a.size());
    if (!in_b.empty() && b[0].*end == at) b = b.subspan(in_b.size());
  }
}

/// Calls `visit(Box)` for the pieces of the result, in order.
template <class Visitor>
constexpr void for_each_piece(Boxes a, Operation operation, Boxes b, Visitor visit) noexcept {
  const auto first_box = [](Boxes boxes) { return boxes.first(1); };
  walk<&Box::top, &Box::bottom>(a, b, first_band, [&](int top, int bottom, Boxes x, Boxes y) {
    if (operation != Operation::unite && x.empty()) return;
    if (operation == Operation::intersect && y.empty()) return;
    walk<&Box::left, &Box::right>(x, y, first_box, [&](int left, int right, Boxes p, Boxes q) {
      const bool kept = operation == Operation::unite ||
                        (!p.empty() && q.empty() == (operation == Operation::subtract));
      if (kept) visit(Box{left, top, right, bottom});
    });
  });
}

constexpr Box around(Box a, Box b) noexcept {
  return {std::min<int>(a.left, b.left), std::min<int>(a.top, b.top),
          std::max<int>(a.right, b.right), std::max<int>(a.bottom, b.bottom)};
}
inline constexpr Box nowhere{INT_MAX, INT_MAX, INT_MIN, INT_MIN};

/// Covers the result with one box for each of some strips. They take a quarter of the room, so
/// that cutting a rectangle out of them does not overflow it again.
constexpr std::size_t cover(Boxes a, Operation operation, Boxes b, std::span<Box> room) noexcept {
  Box whole = nowhere;
  for_each_piece(a, operation, b, [&](Box box) { whole = around(whole, box); });
  const std::span<Box> strips = room.first(room.size() / 4);
  const int height = (whole.bottom - whole.top - 1) / static_cast<int>(strips.size()) + 1;
  for (Box& strip : strips) strip = nowhere;
  for_each_piece(a, operation, b, [&](Box box) {
    for (int top = box.top, bottom = 0; top < box.bottom; top = bottom) {
      const int number = (top - whole.top) / height;
      bottom = std::min<int>(box.bottom, whole.top + (number + 1) * height);
      Box& strip = strips[static_cast<std::size_t>(number)];
      strip = around(strip, {box.left, top, box.right, bottom});
    }
  });
  return static_cast<std::size_t>(std::remove(strips.begin(), strips.end(), nowhere) -
                                  strips.begin());
}

/// Writes the result to `room`, or a cover of it if it does not fit. Returns the count.
constexpr std::size_t combine(Boxes a, Operation operation, Boxes b, std::span<Box> room) noexcept {
  Builder builder{room};
  bool fits = true;
  for_each_piece(a, operation, b, [&](Box box) { fits = fits && builder.add(box); });
  return fits ? builder.finish() : cover(a, operation, b, room);
}

}  // namespace proto::detail::bands
