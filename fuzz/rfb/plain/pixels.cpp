#include "fuzz/rfb/plain/pixels.hpp"

#include <algorithm>

namespace deskproto::fuzz::plain {

Format::Format(const proto::rfb::PixelFormat& fields)
    : fields_{fields},
      maxima_{fields.red_max, fields.green_max, fields.blue_max, 0},
      shifts_{fields.red_shift, fields.green_shift, fields.blue_shift, 0} {}

Format Format::rgba() {
  Format format{{32, 32, false, true, 255, 255, 255, 0, 8, 16}};
  format.maxima_[3] = 255;
  format.shifts_[3] = 24;
  return format;
}

std::uint32_t Format::ordered(Reader& in, int count) const {
  if (fields_.big_endian) return in.number(count);
  std::uint32_t result = 0;
  for (int i = 0; i < count; ++i) result |= std::uint32_t{in.byte()} << (8 * i);
  return result;
}

Argb Format::cpixel(Reader& in) const {
  // The text also asks for a depth of 24 or less, but TigerVNC, LibVNCServer and QEMU do not.
  if (!true_colour() || pixel_size() != 4) return pixel(in);
  const std::uint32_t used = join(maxima_);
  if ((used & 0xFF00'0000) == 0) return colour(ordered(in, 3));
  if ((used & 0x0000'00FF) == 0) return colour(ordered(in, 3) << 8);
  return pixel(in);
}

int Format::tpixel_size() const {
  const bool compact = true_colour() && pixel_size() == 4 && fields_.depth == 24 &&
                       maxima_ == Components{255, 255, 255, 0};
  return compact ? 3 : pixel_size();
}

std::uint32_t Format::tpixel_value(Reader& in) const {
  return tpixel_size() == 3 ? join({in.byte(), in.byte(), in.byte(), 0}) : value(in);
}

Components Format::split(std::uint32_t value) const {
  Components components{};
  for (std::size_t i = 0; i < components.size(); ++i)
    components[i] = static_cast<int>(value >> shifts_[i] & static_cast<std::uint32_t>(maxima_[i]));
  return components;
}

std::uint32_t Format::join(const Components& components) const {
  std::uint32_t result = 0;
  for (std::size_t i = 0; i < components.size(); ++i)
    result |= static_cast<std::uint32_t>(components[i]) << shifts_[i];
  return result;
}

Argb Format::colour(std::uint32_t value) const {
  if (!true_colour()) return value < colour_map.size() ? colour_map[value] : 0;
  const Components components = split(value);
  const auto nearest = [&](std::size_t i) {
    const int max = maxima_[i];
    return static_cast<Argb>(max == 0 ? 0 : (components[i] * 255 + max / 2) / max);
  };
  return nearest(3) << 24 | nearest(0) << 16 | nearest(1) << 8 | nearest(2);
}

Image::Image(int columns, int rows)
    : width{columns}, height{rows}, pixels(static_cast<std::size_t>(columns * rows)) {}

void Image::require_within(Area area) const {
  if (area.x + area.width > width || area.y + area.height > height)
    refuse("a rectangle reaches outside what holds it");
}

void Image::fill(Area area, Argb colour) {
  require_within(area);
  // Copying a row is many times faster under a sanitizer than storing each pixel.
  const std::vector<Argb> row(static_cast<std::size_t>(area.width), colour);
  for (int y = area.y; y < area.y + area.height; ++y)
    std::copy(row.begin(), row.end(), pixels.begin() + y * width + area.x);
}

void Image::paste(const Image& part, int x, int y) {
  require_within({x, y, part.width, part.height});
  for (int row = 0; row < part.height; ++row) {
    std::copy_n(part.pixels.begin() + row * part.width, part.width,
                pixels.begin() + (y + row) * width + x);
  }
}

Image Image::cut(Area area) const {
  require_within(area);
  Image part{area.width, area.height};
  for (int row = 0; row < part.height; ++row) {
    std::copy_n(pixels.begin() + (area.y + row) * width + area.x, part.width,
                part.pixels.begin() + row * part.width);
  }
  return part;
}

std::vector<Area> Image::tiles(int side) const {
  std::vector<Area> all;
  for (int y = 0; y < height; y += side) {
    for (int x = 0; x < width; x += side)
      all.push_back({x, y, std::min(side, width - x), std::min(side, height - y)});
  }
  return all;
}

Argb look_up(const std::vector<Argb>& palette, unsigned index) {
  if (index >= palette.size()) refuse("an index is past the palette");
  return palette[index];
}

void read_indexed(Reader& in, int bits, const std::vector<Argb>& palette, Image& image) {
  for (int y = 0; y < image.height; ++y) {
    unsigned byte = 0;
    for (int x = 0; x < image.width; ++x) {
      const int bit = x * bits % 8;
      if (bit == 0) byte = in.byte();
      image.at(x, y) = look_up(palette, byte >> (8 - bits - bit) & ((1U << bits) - 1));
    }
  }
}

}  // namespace deskproto::fuzz::plain
