#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/rfb/detail/encodings/palette.hpp"
#include "proto/rfb/detail/encodings/surface.hpp"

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
    surface_.prefetch_beside(tiles_.tile());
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
    has_foreground_ |= (mask & hextile::foreground) != 0;
    if (!has_foreground_ && !coloured && count > 0) {
      in.fail(Cause::invalid_value, "subencoding", mask);
    }
    const std::size_t colour_size = coloured ? surface_.codec.size() : 0;
    const Bytes parts = in.take(count * (colour_size + 2));
    if (!in) return;

    surface_.fill(tile, background_);
    const auto draw = [&](std::size_t step, auto colour_at) {
      if (!draw_parts(parts, step, tile, colour_at)) in.fail(Cause::out_of_bounds, "subrectangle");
    };
    if (!coloured) return draw(2, [colour = foreground_](const std::uint8_t*) { return colour; });
    surface_.codec.with_decoder([&](auto decode) { draw(colour_size + 2, decode); });
  }

  /// False if one lies outside the tile.
  template <class ColourAt>
  constexpr bool draw_parts(Bytes parts, std::size_t step, Rect tile,
                            ColourAt colour_at) const noexcept {
    Pixel* const origin = surface_.visible() ? &surface_.pixels.at(tile.x, tile.y) : nullptr;
    const std::size_t stride = surface_.pixels.stride();
    // In a whole tile, one pixel cannot lie outside.
    const int unchecked_size = origin != nullptr && tile.size().area() == 256 ? 0 : -1;
    for (const std::uint8_t *part = parts.data(), *end = part + parts.size(); part != end;
         part += step) {
      const std::size_t place = part[step - 2];
      const std::size_t x = place / 16;
      const std::size_t y = place % 16;
      const std::uint8_t size = part[step - 1];
      if (size == unchecked_size) [[likely]] {
        origin[y * stride + x] = colour_at(part);
        continue;
      }
      const std::size_t width = size / 16U + 1;
      const std::size_t height = size % 16U + 1;
      if (x + width > static_cast<std::size_t>(tile.width) ||
          y + height > static_cast<std::size_t>(tile.height)) {
        return false;
      }
      if (origin == nullptr) continue;
      fill_speck(origin + y * stride + x, stride, width, height, colour_at(part));
    }
    return true;
  }

  Surface surface_;
  TileCursor tiles_;
  Pixel background_ = 0;
  Pixel foreground_ = 0;
  bool has_background_ = false;
  bool has_foreground_ = false;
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
