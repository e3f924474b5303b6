#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>

#include "proto/detail/vectors.hpp"

namespace proto {

/// A colour as the number 0xAARRGGBB. Only cursors use alpha: elsewhere encoders ignore the top
/// byte, and decoders leave it unspecified.
using Pixel = std::uint32_t;

inline constexpr Pixel rgb_mask = 0x00FF'FFFF;

/// Each channel is from 0 to 255.
constexpr Pixel rgb(unsigned red, unsigned green, unsigned blue) noexcept {
  return red << 16 | green << 8 | blue;
}

struct Point {
  int x = 0;
  int y = 0;
  friend constexpr bool operator==(Point, Point) = default;
};

struct Size {
  int width = 0;
  int height = 0;

  constexpr bool empty() const noexcept { return width <= 0 || height <= 0; }
  constexpr std::size_t area() const noexcept {
    return empty() ? 0 : static_cast<std::size_t>(width) * static_cast<std::size_t>(height);
  }
  friend constexpr bool operator==(Size, Size) = default;
};

/// It covers the pixels from `x` up to, but not including, `right()`, and likewise downwards.
struct Rect {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;

  static constexpr Rect of(Size size, Point origin = {}) noexcept {
    return {origin.x, origin.y, size.width, size.height};
  }
  constexpr Point origin() const noexcept { return {x, y}; }
  constexpr Size size() const noexcept { return {width, height}; }
  constexpr int right() const noexcept { return x + width; }
  constexpr int bottom() const noexcept { return y + height; }
  constexpr bool empty() const noexcept { return size().empty(); }
  constexpr bool contains(Rect other) const noexcept {
    return other.x >= x && other.y >= y && other.right() <= right() && other.bottom() <= bottom();
  }
  friend constexpr bool operator==(Rect, Rect) = default;
};

/// The part that both cover, or an all-zero rectangle.
constexpr Rect intersection(Rect a, Rect b) noexcept {
  const int x = a.x > b.x ? a.x : b.x;
  const int y = a.y > b.y ? a.y : b.y;
  const int right = a.right() < b.right() ? a.right() : b.right();
  const int bottom = a.bottom() < b.bottom() ? a.bottom() : b.bottom();
  return right > x && bottom > y ? Rect{x, y, right - x, bottom - y} : Rect{};
}

/// Calls `visit(Rect)` for each tile of `area`, in reading order. Tiles at the edges are smaller.
template <class Visitor>
constexpr void for_each_tile(Rect area, Size tile, Visitor&& visit) {
  for (int y = area.y; y < area.bottom(); y += tile.height) {
    for (int x = area.x; x < area.right(); x += tile.width) {
      visit(intersection(area, Rect::of(tile, {x, y})));
    }
  }
}

/// Rows of pixels that someone else owns.
template <class P>
class BasicPictureView {
 public:
  constexpr BasicPictureView() = default;
  /// `stride` is the distance between rows, in pixels.
  constexpr BasicPictureView(P* pixels, Size size, std::size_t stride) noexcept
      : pixels_{pixels}, size_{size}, stride_{stride} {}
  constexpr BasicPictureView(P* pixels, Size size) noexcept
      : BasicPictureView{pixels, size, static_cast<std::size_t>(size.width)} {}
  template <class Mutable>
    requires std::is_same_v<P, const Mutable>
  constexpr BasicPictureView(BasicPictureView<Mutable> other) noexcept
      : BasicPictureView{other.data(), other.size(), other.stride()} {}

  constexpr P* data() const noexcept { return pixels_; }
  constexpr Size size() const noexcept { return size_; }
  constexpr int width() const noexcept { return size_.width; }
  constexpr int height() const noexcept { return size_.height; }
  constexpr std::size_t stride() const noexcept { return stride_; }
  constexpr Rect bounds() const noexcept { return Rect::of(size_); }

  /// Neither of these checks its bounds.
  constexpr std::span<P> row(int y) const noexcept {
    return {pixels_ + static_cast<std::size_t>(y) * stride_, static_cast<std::size_t>(size_.width)};
  }
  constexpr P& at(int x, int y) const noexcept { return row(y)[static_cast<std::size_t>(x)]; }

  /// `area` must lie within `bounds()`.
  constexpr BasicPictureView crop(Rect area) const noexcept {
    if (area.empty()) return {};
    return {&at(area.x, area.y), area.size(), stride_};
  }

 private:
  P* pixels_ = nullptr;
  Size size_;
  std::size_t stride_ = 0;
};

using PictureView = BasicPictureView<const Pixel>;
using MutablePictureView = BasicPictureView<Pixel>;

#ifdef DESKPROTO_VECTORS
namespace detail {
/// A row's last vector overlaps the one before it, so a row must fill one.
DESKPROTO_VECTOR_CODE void fill_vectors(Pixel* row, Size size, std::size_t stride,
                                        Pixel colour) noexcept {
  const vectors::Words colours = vectors::Words{} + colour;
  const std::size_t last = static_cast<std::size_t>(size.width) - vectors::words;
  for (std::size_t y = 0; y < static_cast<std::size_t>(size.height); ++y) {
    Pixel* const start = row + y * stride;
    for (std::size_t x = 0; x < last; x += vectors::words) vectors::store(start + x, colours);
    vectors::store(start + last, colours);
  }
}
}  // namespace detail
#endif

/// Sets every pixel. To fill a part, crop the view.
constexpr void fill(MutablePictureView picture, Pixel colour) noexcept {
#ifdef DESKPROTO_VECTORS
  if (picture.width() >= 8 && picture.height() > 0 && detail::vectors::usable()) {
    return detail::fill_vectors(picture.data(), picture.size(), picture.stride(), colour);
  }
#endif
  for (int y = 0; y < picture.height(); ++y) {
    for (Pixel& pixel : picture.row(y)) pixel = colour;
  }
}

}  // namespace proto
