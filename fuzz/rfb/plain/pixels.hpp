#pragma once

// Pixel values, the colours that they stand for, and images of those.

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "fuzz/rfb/plain/reader.hpp"
#include "proto/rfb/pixel_format.hpp"

namespace deskproto::fuzz::plain {

/// 0xAARRGGBB.
using Argb = std::uint32_t;

constexpr Argb opaque = 0xFF00'0000;

/// The intensities of red, green, blue and alpha, each from 0 to its maximum.
using Components = std::array<int, 4>;

/// Reads the three kinds of pixel that the specification names.
class Format {
 public:
  explicit Format(const proto::rfb::PixelFormat& fields);
  /// The format of cursors with alpha: the bytes red, green, blue and alpha.
  static Format rgba();

  Argb pixel(Reader& in) const { return colour(value(in)); }
  Argb cpixel(Reader& in) const;
  Argb tpixel(Reader& in) const { return colour(tpixel_value(in)); }

  std::uint32_t value(Reader& in) const { return ordered(in, pixel_size()); }
  std::uint32_t tpixel_value(Reader& in) const;
  Argb colour(std::uint32_t value) const;
  Components split(std::uint32_t value) const;
  std::uint32_t join(const Components& components) const;

  int pixel_size() const { return fields_.bits_per_pixel / 8; }
  int tpixel_size() const;
  bool true_colour() const { return fields_.true_colour; }
  const Components& maxima() const { return maxima_; }

  /// An entry that was never set is black.
  std::vector<Argb> colour_map;

 private:
  std::uint32_t ordered(Reader& in, int count) const;

  proto::rfb::PixelFormat fields_;
  Components maxima_;
  Components shifts_;
};

struct Area {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;
};

struct Image {
  Image(int columns, int rows);

  Argb& at(int x, int y) { return pixels.begin()[y * width + x]; }
  /// These three refuse an area that is not wholly within the image.
  void fill(Area area, Argb colour);
  void paste(const Image& part, int x, int y);
  Image cut(Area area) const;
  /// Left to right and then top to bottom. The last of a row or a column may be smaller.
  std::vector<Area> tiles(int side) const;
  void require_within(Area area) const;

  int width;
  int height;
  std::vector<Argb> pixels;
};

/// Reads `image`'s size in fields of `bits`, leftmost in the high bits, with rows padded to a byte.
/// Each field is an index into `palette`.
void read_indexed(Reader& in, int bits, const std::vector<Argb>& palette, Image& image);

Argb look_up(const std::vector<Argb>& palette, unsigned index);

}  // namespace deskproto::fuzz::plain
