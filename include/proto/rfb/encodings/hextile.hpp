#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/rfb/encodings/palette.hpp"
#include "proto/rfb/encodings/surface.hpp"

namespace proto::rfb::detail {

namespace hextile {
inline constexpr int side = 16;
inline constexpr unsigned raw = 1, background = 2, foreground = 4, subrects = 8, coloured = 16;
}  // namespace hextile

class HextileDecoder {
 public:
  constexpr explicit HextileDecoder(const Surface& surface) noexcept
      : surface_{surface}, tiles_{surface.size, hextile::side} {}

  constexpr bool done() const noexcept { return tiles_.done(); }

  constexpr void step(wire::Reader& in) noexcept {
    const unsigned mask = in.read(u8);
    if (!in) return;
    if ((mask & hextile::raw) != 0) {
      surface_.read(in, tiles_.tile());
    } else {
      read_tile(in, mask, tiles_.tile());
    }
    if (in) tiles_.advance();
  }

 private:
  constexpr void read_tile(wire::Reader& in, unsigned mask, Rect tile) noexcept {
    has_background_ |= (mask & hextile::background) != 0;
    if (mask >= 2 * hextile::coloured || !has_background_) {
      in.fail(Cause::invalid_value, "subencoding", mask);
    }
    if ((mask & hextile::background) != 0) background_ = surface_.codec.read(in);
    if ((mask & hextile::foreground) != 0) foreground_ = surface_.codec.read(in);
    const std::size_t count = (mask & hextile::subrects) != 0 ? in.read(u8) : 0;
    const bool coloured = (mask & hextile::coloured) != 0;
    if (!in.has(count * (2 + (coloured ? surface_.codec.size() : 0)))) return;

    surface_.fill(tile, background_);
    for (std::size_t i = 0; i < count; ++i) {
      const Pixel colour = coloured ? surface_.codec.read(in) : foreground_;
      const int place = in.read(u8);
      const int size = in.read(u8);
      const Rect part{tile.x + place / 16, tile.y + place % 16, size / 16 + 1, size % 16 + 1};
      if (!tile.contains(part)) return in.fail(Cause::out_of_bounds, "subrectangle");
      surface_.fill(part, colour);
    }
  }

  Surface surface_;
  TileCursor tiles_;
  Pixel background_ = 0;
  Pixel foreground_ = 0;
  bool has_background_ = false;
};

class HextileEncoder {
 public:
  constexpr HextileEncoder(wire::Writer& out, const PixelCodec& codec, Palette& palette) noexcept
      : out_{out}, codec_{codec}, palette_{palette} {}

  constexpr void encode(PictureView picture) noexcept {
    for_each_tile(picture.bounds(), {hextile::side, hextile::side}, [&](Rect area) {
      const PictureView tile = picture.crop(area);
      const std::size_t start = out_.size();
      if (write_subrects(tile)) return;
      out_.rewind(start);
      out_.write(u8, hextile::raw);
      codec_.write(out_, tile);
      background_ = foreground_ = unknown;
    });
  }

 private:
  static constexpr Pixel unknown = ~Pixel{0};

  /// False if a raw tile would be smaller.
  constexpr bool write_subrects(PictureView tile) noexcept {
    const std::size_t start = out_.size();
    out_.write(u8, 0);
    if (is_solid(tile)) {
      out_.patch(start, u8, update(background_, tile.at(0, 0) & rgb_mask, hextile::background));
      return true;
    }
    if (!palette_.analyse(tile, Palette::most_colours)) return false;
    const std::uint8_t commonest = palette_.commonest();
    const bool coloured = palette_.colours().size() > 2;
    unsigned mask = hextile::subrects;
    mask |= update(background_, palette_.colours()[commonest], hextile::background);
    if (coloured) {
      mask |= hextile::coloured;
      foreground_ = unknown;
    } else {
      mask |= update(foreground_, palette_.colours()[1U - commonest], hextile::foreground);
    }
    out_.patch(start, u8, mask);

    const std::size_t count_at = out_.size();
    const std::size_t raw_end = start + 1 + tile.size().area() * codec_.size();
    unsigned count = 0;
    out_.write(u8, 0);
    const bool smaller = palette_.cover(commonest, [&](Rect part, Pixel colour) {
      if (coloured) codec_.write(out_, colour);
      out_.write(u8, part.x * 16 + part.y);
      out_.write(u8, (part.width - 1) * 16 + part.height - 1);
      ++count;
      return out_.size() <= raw_end;
    });
    out_.patch(count_at, u8, count);
    return smaller;
  }

  /// Writes `colour` and returns `flag`, unless the decoder has it from an earlier tile.
  constexpr unsigned update(Pixel& carried, Pixel colour, unsigned flag) noexcept {
    if (carried == colour) return 0;
    carried = colour;
    codec_.write(out_, colour);
    return flag;
  }

  wire::Writer& out_;
  const PixelCodec& codec_;
  Palette& palette_;
  Pixel background_ = unknown;
  Pixel foreground_ = unknown;
};

}  // namespace proto::rfb::detail
