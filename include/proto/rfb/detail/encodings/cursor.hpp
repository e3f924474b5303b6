#pragma once

// The cursor encodings. In memory a cursor always has premultiplied alpha.

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/detail/encodings/surface.hpp"
#include "proto/rfb/encoding.hpp"

namespace proto::rfb::detail {

inline constexpr Pixel opaque = ~rgb_mask;

constexpr Pixel premultiplied(Pixel straight) noexcept {
  const unsigned alpha = straight >> 24;
  const auto part = [&](unsigned shift) {
    return ((straight >> shift & 0xFF) * alpha + 127) / 255;
  };
  return alpha << 24 | rgb(part(16), part(8), part(0));
}

constexpr Pixel unpremultiplied(Pixel pixel) noexcept {
  const unsigned alpha = pixel >> 24;
  if (alpha == 0) return 0;
  const auto part = [&](unsigned shift) {
    const unsigned value = ((pixel >> shift & 0xFF) * 255 + alpha / 2) / alpha;
    return value < 255 ? value : 255;
  };
  return alpha << 24 | rgb(part(16), part(8), part(0));
}

/// Cursor, XCursor and VMware's cursor: a short header, and then one or two planes, row by row.
class CursorDecoder {
 public:
  constexpr CursorDecoder(const Surface& surface, Encoding encoding) noexcept
      : surface_{surface}, encoding_{encoding} {
    if (encoding == Encoding::cursor) plane_ = Plane::pixels;
    if (encoding != Encoding::vmware_cursor && surface.size.empty()) plane_ = Plane::done;
  }

  constexpr bool done() const noexcept { return plane_ == Plane::done; }

  constexpr void step(wire::Reader& in) noexcept {
    if (plane_ == Plane::header) return read_header(in);
    const bool packed = plane_ == Plane::bitmap || plane_ == Plane::mask;
    const auto bits = static_cast<unsigned>(packed ? 1 : 8 * surface_.codec.size());
    const Bytes row = in.take(packed_row_size(surface_.size.width, bits));
    if (!in) return;
    if (surface_.visible()) {
      std::size_t x = 0;
      for (Pixel& pixel : surface_.pixels.row(y_)) pixel = combine(pixel, row, x++);
    }
    if (++y_ < surface_.size.height) return;
    y_ = 0;
    plane_ = plane_ == Plane::pixels || plane_ == Plane::bitmap ? Plane::mask
             : plane_ == Plane::and_mask                        ? Plane::xor_mask
                                                                : Plane::done;
  }

 private:
  enum class Plane : std::uint8_t { header, pixels, bitmap, mask, and_mask, xor_mask, rgba, done };

  constexpr void read_header(wire::Reader& in) noexcept {
    if (encoding_ == Encoding::x_cursor) {
      const PixelCodec codec = PixelCodec{bgr888}.compact();
      colours_[1] = codec.read(in);
      colours_[0] = codec.read(in);
      if (in) plane_ = Plane::bitmap;
      return;
    }
    const unsigned type = in.read(u8);
    if (type > 1) in.fail(Cause::invalid_value, "cursor-type", type);
    in.take(1);
    if (!in) return;
    if (type == 1) surface_.codec = PixelCodec::rgba();
    plane_ = surface_.size.empty() ? Plane::done : type == 1 ? Plane::rgba : Plane::and_mask;
  }

  constexpr Pixel combine(Pixel earlier, Bytes row, std::size_t x) const noexcept {
    if (plane_ == Plane::bitmap) return colours_[packed_value(row, x, 1)];
    if (plane_ == Plane::mask) return packed_value(row, x, 1) != 0 ? earlier | opaque : 0;
    const std::uint32_t value = surface_.codec.load(&row[x * surface_.codec.size()]);
    const Pixel colour = surface_.codec.colour(value);
    switch (plane_) {
      case Plane::rgba: return premultiplied(colour);
      case Plane::and_mask: return value;
      // Alpha cannot say "invert the screen", so such pixels are black.
      case Plane::xor_mask: return earlier == 0 ? colour | opaque : value == 0 ? 0 : opaque;
      default: return colour;
    }
  }

  Surface surface_;
  Encoding encoding_;
  Plane plane_ = Plane::header;
  int y_ = 0;
  std::array<Pixel, 2> colours_{};
};

template <class Test>
constexpr void write_cursor_bits(wire::Writer& out, PictureView cursor, Test test) noexcept {
  for (int y = 0; y < cursor.height(); ++y) {
    for (int start = 0; start < cursor.width(); start += 8) {
      unsigned byte = 0;
      for (int x = start; x < start + 8; ++x) {
        byte = byte << 1 | (x < cursor.width() && test(cursor.at(x, y)) ? 1U : 0U);
      }
      out.write(u8, byte);
    }
  }
}

/// Writes what follows the rectangle's header.
constexpr void encode_cursor(wire::Writer& out, PictureView cursor, Encoding encoding,
                             const PixelCodec& codec) noexcept {
  const auto shown = [](Pixel pixel) { return pixel >> 24 >= 128; };
  const auto write_straight = [&](const PixelCodec& spelling) {
    for (int y = 0; y < cursor.height(); ++y) {
      for (const Pixel pixel : cursor.row(y)) spelling.write(out, unpremultiplied(pixel));
    }
  };
  if (encoding == Encoding::cursor_with_alpha) {
    out.write(s32, Encoding::raw);
    PixelCodec::rgba().write(out, cursor);
  } else if (encoding == Encoding::vmware_cursor) {
    out.write(u16, 0x0100);  // The alpha type, and padding.
    write_straight(PixelCodec::rgba());
  } else if (encoding == Encoding::cursor) {
    write_straight(codec);
    write_cursor_bits(out, cursor, shown);
  } else if (!cursor.size().empty()) {
    out.write(std::array<std::uint8_t, 6>{255, 255, 255, 0, 0, 0});
    write_cursor_bits(out, cursor, [](Pixel pixel) {
      const Pixel colour = unpremultiplied(pixel);
      return (colour >> 16 & 0xFF) + 2 * (colour >> 8 & 0xFF) + (colour & 0xFF) >= 4 * 128;
    });
    write_cursor_bits(out, cursor, shown);
  }
}

}  // namespace proto::rfb::detail
