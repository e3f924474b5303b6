#pragma once

// RRE, and CoRRE, which differs in having one byte for each coordinate.

#include <cstddef>
#include <cstdint>

#include "proto/rfb/encodings/palette.hpp"
#include "proto/rfb/encodings/surface.hpp"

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
    const Pixel colour = surface_.codec.read(in);
    const auto next = [&]() -> int { return compact_ ? in.read(u8) : in.read(u16); };
    const Rect part{next(), next(), next(), next()};
    if (!surface_.bounds().contains(part)) in.fail(Cause::out_of_bounds, "subrectangle");
    if (!in) return;
    surface_.fill(part, colour);
    --left_;
  }

 private:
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
