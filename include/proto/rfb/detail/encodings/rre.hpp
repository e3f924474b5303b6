#pragma once

// RRE, and CoRRE, which differs in having one byte for each coordinate.

#include <cstddef>
#include <cstdint>

#include "proto/rfb/detail/encodings/palette.hpp"
#include "proto/rfb/detail/encodings/surface.hpp"

namespace proto::rfb::detail {

class RreDecoder {
 public:
  constexpr RreDecoder(const Surface& surface, bool compact) noexcept
      : surface_{surface}, compact_{compact} {}

  constexpr bool done() const noexcept { return started_ && left_ == 0; }

  constexpr void step(wire::Reader& in) noexcept {
    if (!started_) {
      left_ = in.read(u32);
      const Pixel background = surface_.codec.read(in);
      if (!in) return;
      surface_.fill(surface_.bounds(), background);
      started_ = true;
      return;
    }
    surface_.codec.with_decoder(
        [&](auto decode) { compact_ ? read_parts(in, u8, decode) : read_parts(in, u16, decode); });
  }

 private:
  /// As many as have come.
  template <class Coordinate, class Decode>
  constexpr void read_parts(wire::Reader& in, Coordinate /*spelling*/, Decode decode) noexcept {
    const std::size_t colour_size = surface_.codec.size();
    const std::size_t step = colour_size + 4 * Coordinate::size;
    if (!in.has(step)) return;
    const Bytes rest = in.rest();
    const std::size_t count = rest.size() / step < left_ ? rest.size() / step : left_;
    const auto whole_width = static_cast<std::size_t>(surface_.size.width);
    const auto whole_height = static_cast<std::size_t>(surface_.size.height);
    Pixel* const origin = surface_.pixels.data();
    const std::size_t stride = surface_.pixels.stride();
    for (std::size_t at = 0; at < count * step; at += step) {
      const std::uint8_t* const fields = &rest[at + colour_size];
      const std::size_t x = Coordinate::load(fields);
      const std::size_t y = Coordinate::load(fields + Coordinate::size);
      const std::size_t width = Coordinate::load(fields + 2 * Coordinate::size);
      const std::size_t height = Coordinate::load(fields + 3 * Coordinate::size);
      if (x + width > whole_width || y + height > whole_height) {
        return in.fail(Cause::out_of_bounds, "subrectangle");
      }
      if (origin == nullptr || width == 0 || height == 0) continue;
      fill_speck(origin + y * stride + x, stride, width, height, decode(&rest[at]));
    }
    in.take(count * step);
    left_ -= static_cast<std::uint32_t>(count);
  }

  Surface surface_;
  bool compact_;
  bool started_ = false;
  std::uint32_t left_ = 0;
};

/// False, with `out` to be rewound, if Raw would be smaller.
constexpr bool encode_rre(wire::Writer& out, PictureView picture, const PixelCodec& codec,
                          bool compact, Palette& palette) noexcept {
  if (!palette.analyse(picture, Palette::most_colours)) return false;
  const std::size_t start = out.size();
  const std::size_t raw_end = start + picture.size().area() * codec.size();
  const std::uint8_t background = palette.commonest();
  out.write(u32, 0);
  codec.write(out, palette.colours()[background]);
  std::uint32_t count = 0;
  const bool smaller = palette.cover(background, [&](Rect part, Pixel colour) {
    codec.write(out, colour);
    for (const int value : {part.x, part.y, part.width, part.height}) {
      compact ? out.write(u8, value) : out.write(u16, value);
    }
    ++count;
    return out.size() <= raw_end;
  });
  out.patch(start, u32, count);
  return smaller;
}

}  // namespace proto::rfb::detail
