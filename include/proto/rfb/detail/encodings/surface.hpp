#pragma once

// A decoder has `done()` and `step(Reader&)`. A step reads one small unit, such as a tile or a row.
// If the input runs short the same step is tried again later, so it moves on only after success.

#include <cstddef>

#include "proto/picture.hpp"
#include "proto/rfb/pixel_codec.hpp"
#include "proto/wire/reader.hpp"

namespace proto::rfb::detail {

/// Where a rectangle's pixels go. Without `pixels`, they are only read past.
struct Surface {
  Size size;
  MutablePictureView pixels;
  PixelCodec codec;

  constexpr bool visible() const noexcept { return pixels.data() != nullptr; }
  constexpr Rect bounds() const noexcept { return Rect::of(size); }

  constexpr void fill(Rect area, Pixel colour) const noexcept {
    if (visible()) proto::fill(pixels.crop(area), colour);
  }
  constexpr void prefetch_beside(Rect tile) const noexcept {
    const int x = tile.right() + tile.width;
    if (!visible() || x >= size.width) return;
    for (int y = tile.y; y < tile.bottom(); ++y) proto::detail::prefetch(&pixels.at(x, y));
  }
  constexpr void read(wire::Reader& in, Rect area) const noexcept {
    if (visible()) {
      codec.read(in, pixels.crop(area));
    } else {
      in.take(area.size().area() * codec.size());
    }
  }
};

/// Fills a subrectangle that is not empty. In text, most are one pixel and the rest are strokes.
constexpr void fill_speck(Pixel* top, std::size_t stride, std::size_t width, std::size_t height,
                          Pixel colour) noexcept {
  *top = colour;
  if ((width | height) == 1) [[likely]]
    return;
  if (width == 1) {
    for (std::size_t y = 1; y < height; ++y) top[y * stride] = colour;
  } else {
    fill({top, {static_cast<int>(width), static_cast<int>(height)}, stride}, colour);
  }
}

/// The tiles of a rectangle, one at a time.
class TileCursor {
 public:
  constexpr TileCursor(Size whole, int side) noexcept : whole_{whole}, side_{side} {}

  constexpr bool done() const noexcept { return whole_.empty() || at_.y >= whole_.height; }
  constexpr Rect tile() const noexcept {
    return intersection(Rect::of(whole_), Rect::of({side_, side_}, at_));
  }
  constexpr void advance() noexcept {
    at_.x += side_;
    if (at_.x >= whole_.width) at_ = {0, at_.y + side_};
  }

 private:
  Size whole_;
  int side_;
  Point at_;
};

/// The bytes in a row of `width` values of `bits` each.
constexpr std::size_t packed_row_size(int width, unsigned bits) noexcept {
  return (static_cast<std::size_t>(width) * bits + 7) / 8;
}

/// The value at `x` in such a row, whose leftmost is in the top bits.
constexpr unsigned packed_value(Bytes row, std::size_t x, unsigned bits) noexcept {
  const std::size_t bit = x * bits;
  return unsigned{row[bit / 8]} >> (8 - bits - bit % 8) & ((1U << bits) - 1);
}

/// Steps `decoder` through `input`. It asks for more only if it could use none.
template <class Decoder>
constexpr Result<bool> run_decoder(Decoder& decoder, Bytes input) noexcept {
  wire::Reader in{input};
  std::size_t used = 0;
  while (!decoder.done()) {
    decoder.step(in);
    if (!in) break;
    used = in.position();
  }
  if (in || (used > 0 && in.error().cause == Cause::need_more)) return {decoder.done(), used};
  return in.error();
}

}  // namespace proto::rfb::detail
