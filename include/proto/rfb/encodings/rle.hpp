#pragma once

// The tiles of ZRLE and TRLE. TRLE's are smaller, are not deflated, and may reuse a palette.

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/encodings/palette.hpp"
#include "proto/rfb/encodings/surface.hpp"

namespace proto::rfb::detail {

namespace rle {
inline constexpr int zrle_side = 64, trle_side = 16;
/// Subencodings. Those from 2 to 16, and from 130 on, include the size of a palette.
inline constexpr unsigned raw = 0, solid = 1, packed_again = 127, runs = 128, runs_again = 129;
inline constexpr std::size_t most_packed = 16, most_colours = 127;
/// A palette, and then every pixel as a run of its own.
inline constexpr std::size_t largest_tile = 1 + 4 * most_colours + 5 * zrle_side * zrle_side;

constexpr unsigned bits_for(std::size_t colours) noexcept {
  return colours <= 2 ? 1 : colours <= 4 ? 2 : 4;
}
}  // namespace rle

class RleDecoder {
 public:
  constexpr RleDecoder(const Surface& surface, int side) noexcept
      : surface_{surface}, tiles_{surface.size, side}, may_reuse_{side == rle::trle_side} {}

  constexpr bool done() const noexcept { return tiles_.done(); }

  constexpr void step(wire::Reader& in) noexcept {
    const Rect tile = tiles_.tile();
    const unsigned kind = in.read(u8);
    if (!in) return;
    const bool reuses = may_reuse_ && (kind == rle::packed_again || kind == rle::runs_again);
    if (kind == rle::raw) {
      surface_.read(in, tile);
    } else if (kind == rle::solid) {
      const Pixel colour = surface_.codec.read(in);
      if (in) surface_.fill(tile, colour);
    } else if (kind == rle::runs) {
      read_runs<false>(in, tile);
    } else {
      const std::size_t count = reuses ? colours_ : kind % rle::runs;
      if (count < 2 || (kind < rle::runs && count > rle::most_packed)) {
        return in.fail(Cause::invalid_value, "subencoding", kind);
      }
      if (!reuses) {
        colours_ = count;
        surface_.codec.read(in, MutablePictureView{palette_.data(), {static_cast<int>(count), 1}});
      }
      kind < rle::runs ? read_packed(in, tile) : read_runs<true>(in, tile);
    }
    if (in) tiles_.advance();
  }

 private:
  constexpr void read_packed(wire::Reader& in, Rect tile) noexcept {
    const unsigned bits = rle::bits_for(colours_);
    const std::size_t row_size = packed_row_size(tile.width, bits);
    const Bytes rows = in.take(row_size * static_cast<std::size_t>(tile.height));
    if (!in || !surface_.visible()) return;
    const MutablePictureView target = surface_.pixels.crop(tile);
    for (int y = 0; y < tile.height; ++y) {
      const Bytes row = rows.subspan(static_cast<std::size_t>(y) * row_size);
      std::size_t x = 0;
      for (Pixel& pixel : target.row(y)) {
        const unsigned index = packed_value(row, x++, bits);
        if (index >= colours_) return in.fail(Cause::invalid_value, "palette index", index);
        pixel = palette_[index];
      }
    }
  }

  template <bool Indexed>
  constexpr void read_runs(wire::Reader& in, Rect tile) noexcept {
    const MutablePictureView target =
        surface_.visible() ? surface_.pixels.crop(tile) : MutablePictureView{};
    Point at;
    for (int left = tile.width * tile.height; left > 0;) {
      Pixel colour = 0;
      bool has_length = true;
      if constexpr (Indexed) {
        const unsigned byte = in.read(u8);
        if (byte % 128 >= colours_)
          return in.fail(Cause::invalid_value, "palette index", byte % 128);
        colour = palette_[byte % 128];
        has_length = byte >= 128;
      } else {
        colour = surface_.codec.read(in);
      }
      int length = 1;
      for (int part = 255; has_length && part == 255 && length <= left; length += part) {
        part = in.read(u8);
      }
      if (length > left) in.fail(Cause::out_of_bounds, "run length", length);
      if (!in) return;
      left -= length;
      if (target.data() != nullptr) paint(target, at, length, colour);
    }
  }

  static constexpr void paint(MutablePictureView tile, Point& at, int length,
                              Pixel colour) noexcept {
    while (length > 0) {
      const int count = length < tile.width() - at.x ? length : tile.width() - at.x;
      Pixel* to = &tile.at(at.x, at.y);
      for (int i = 0; i < count; ++i) to[i] = colour;
      length -= count;
      at.x += count;
      if (at.x == tile.width()) at = {0, at.y + 1};
    }
  }

  Surface surface_;
  TileCursor tiles_;
  bool may_reuse_;
  std::array<Pixel, rle::most_colours> palette_{};
  std::size_t colours_ = 0;
};

constexpr void write_run_length(wire::Writer& out, std::size_t length) noexcept {
  for (--length; length >= 255; length -= 255) out.write(u8, 255);
  out.write(u8, length);
}

constexpr void encode_indexed_tile(wire::Writer& out, Size size, const PixelCodec& codec,
                                   Palette& palette) noexcept {
  const std::size_t colours = palette.colours().size();
  const Bytes indices = palette.indices();
  std::size_t runs = 1;
  for (std::size_t i = 1; i < indices.size(); ++i) runs += indices[i] != indices[i - 1] ? 1U : 0U;
  const unsigned bits = rle::bits_for(colours);
  const bool packs =
      colours <= rle::most_packed &&
      packed_row_size(size.width, bits) * static_cast<std::size_t>(size.height) <= 2 * runs;

  out.write(u8, packs ? colours : rle::runs + colours);
  codec.write(out, palette.colours());
  if (packs) return out.write(palette.pack(bits));
  for (std::size_t start = 0, end = 0; start < indices.size(); start = end) {
    while (end < indices.size() && indices[end] == indices[start]) ++end;
    out.write(u8, indices[start] + (end - start > 1 ? 128 : 0));
    if (end - start > 1) write_run_length(out, end - start);
  }
}

/// False, with nothing written, if raw pixels would be smaller.
constexpr bool encode_plain_runs(wire::Writer& out, PictureView tile,
                                 const PixelCodec& codec) noexcept {
  std::size_t runs = 0;
  Pixel colour = ~tile.at(0, 0);
  for (int y = 0; y < tile.height(); ++y) {
    for (const Pixel pixel : tile.row(y)) {
      runs += same_colour(pixel, colour) ? 0U : 1U;
      colour = pixel;
    }
  }
  if (runs * (codec.size() + 1) >= tile.size().area() * codec.size()) return false;

  out.write(u8, rle::runs);
  std::size_t length = 0;
  for (int y = 0; y < tile.height(); ++y) {
    for (const Pixel pixel : tile.row(y)) {
      if (length == 0 || !same_colour(pixel, colour)) {
        if (length > 0) write_run_length(out, length);
        codec.write(out, colour = pixel);
        length = 0;
      }
      ++length;
    }
  }
  write_run_length(out, length);
  return true;
}

constexpr void encode_rle_tile(wire::Writer& out, PictureView tile, const PixelCodec& codec,
                               Palette& palette) noexcept {
  // A palette pays only where each colour is used a few times.
  const std::size_t worthwhile = tile.size().area() / 4 + 2;
  if (is_solid(tile)) {
    out.write(u8, rle::solid);
    codec.write(out, tile.at(0, 0));
  } else if (palette.analyse(tile,
                             worthwhile < rle::most_colours ? worthwhile : rle::most_colours)) {
    encode_indexed_tile(out, tile.size(), codec, palette);
  } else if (!encode_plain_runs(out, tile, codec)) {
    out.write(u8, rle::raw);
    codec.write(out, tile);
  }
}

}  // namespace proto::rfb::detail
