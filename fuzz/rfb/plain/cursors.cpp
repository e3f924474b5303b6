// The cursor encodings that nest no other.

#include <cmath>

#include "fuzz/rfb/plain/decoders.hpp"

namespace deskproto::fuzz::plain {

namespace {

void apply_bitmask(Reader& in, Image& image) {
  Image valid{image.width, image.height};
  read_indexed(in, 1, {0, 1}, valid);
  for (std::size_t i = 0; i < image.pixels.size(); ++i)
    image.pixels[i] = valid.pixels[i] != 0 ? image.pixels[i] | opaque : 0;
}

Argb times_alpha(Argb straight) {
  const Argb alpha = straight >> 24;
  Argb result = alpha;
  for (const int shift : {16, 8, 0})
    result =
        result << 8 | static_cast<Argb>(std::lround((straight >> shift) % 256 * alpha / 255.0));
  return result;
}

void read_classic_cursor(Reader& in, const Format& format, Image& image) {
  std::vector<std::uint32_t> and_mask(image.pixels.size());
  for (std::uint32_t& value : and_mask) value = format.value(in);
  for (std::size_t i = 0; i < image.pixels.size(); ++i) {
    const std::uint32_t xor_value = format.value(in);
    if (and_mask[i] == 0) {
      image.pixels[i] = format.colour(xor_value) | opaque;
    } else {
      // Alpha cannot say that a pixel changes the screen under it, so such a pixel is black.
      image.pixels[i] = xor_value == 0 ? 0 : opaque;
    }
  }
}

}  // namespace

void read_cursor(Reader& in, const Format& format, Image& image) {
  read_raw(in, format, image);
  apply_bitmask(in, image);
}

void read_x_cursor(Reader& in, Image& image) {
  if (image.pixels.empty()) return;
  const Argb primary = in.number(3);
  const Argb secondary = in.number(3);
  read_indexed(in, 1, {secondary, primary}, image);
  apply_bitmask(in, image);
}

void read_vmware_cursor(Reader& in, const Format& format, Image& image) {
  const std::uint8_t type = in.byte();
  if (type > 1) refuse("an unknown cursor type");
  in.byte();
  if (type == 0) return read_classic_cursor(in, format, image);
  // The text does not say whether this alpha is premultiplied. TigerVNC takes it that it is not.
  read_raw(in, Format::rgba(), image);
  for (Argb& pixel : image.pixels) pixel = times_alpha(pixel);
}

}  // namespace deskproto::fuzz::plain
