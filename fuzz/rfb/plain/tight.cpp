// Tight and TightPNG, without their images.

#include <algorithm>

#include "fuzz/rfb/plain/decoders.hpp"

namespace deskproto::fuzz::plain {

namespace {

enum class Filter { copy, palette, gradient };

std::uint32_t read_compact_length(Reader& in) {
  const std::uint32_t low = in.byte();
  if (low < 128) return low;
  const std::uint32_t middle = in.byte();
  const std::uint32_t high = middle < 128 ? 0 : in.byte();
  return low % 128 | middle % 128 << 7 | high << 14;
}

void read_gradient(Reader& in, const Format& format, Image& image) {
  // A row above the rectangle and a column to its left stay zero.
  std::vector<Components> above(static_cast<std::size_t>(image.width) + 1);
  std::vector<Components> row = above;
  for (int y = 0; y < image.height; ++y) {
    for (std::size_t x = 1; x < row.size(); ++x) {
      const Components difference = format.split(format.tpixel_value(in));
      // The filter is defined on colour components, so a cursor's alpha is not carried.
      for (std::size_t i = 0; i < 3; ++i) {
        const int max = format.maxima()[i];
        const int predicted = std::clamp(row[x - 1][i] + above[x][i] - above[x - 1][i], 0, max);
        row[x][i] = (predicted + difference[i]) % (max + 1);
      }
      image.at(static_cast<int>(x) - 1, y) = format.colour(format.join(row[x]));
    }
    above = row;
  }
}

/// BasicCompression, which is without zlib if `stream` is null.
void read_basic(Wire& in, const Format& format, bool has_filter, ZlibStream* stream, Image& image) {
  // TigerVNC up to 1.16 sends wider fills, so only this method is held to the limit.
  if (image.width > 2048) refuse("the rectangle is too wide");
  const Filter filter{has_filter ? in.byte() : 0};
  if (filter > Filter::gradient) refuse("an unknown filter");
  if (filter == Filter::gradient && format.pixel_size() == 1) refuse("a gradient of 8-bit pixels");
  if (filter == Filter::gradient && !format.true_colour()) refuse("a gradient with no components");

  std::vector<Argb> palette;
  int bits = 8 * format.tpixel_size();
  if (filter == Filter::palette) {
    palette.resize(in.byte() + 1U);
    if (palette.size() < 2) refuse("a palette of one colour");
    for (Argb& colour : palette) colour = format.tpixel(in);
    bits = palette.size() == 2 ? 1 : 8;
  }
  const auto unfilter = [&](Reader& data) {
    if (filter == Filter::palette) return read_indexed(data, bits, palette, image);
    if (filter == Filter::gradient) return read_gradient(data, format, image);
    for (Argb& pixel : image.pixels) pixel = format.tpixel(data);
  };

  const auto size = static_cast<std::uint32_t>((image.width * bits + 7) / 8 * image.height);
  if (size < 12) return unfilter(in);
  const std::uint32_t length = read_compact_length(in);
  if (stream == nullptr) {
    // The text does not say whether the length stays. TurboVNC and LibVNCServer write it.
    if (length != size) refuse("the length is not that of the data");
    return unfilter(in);
  }
  Inflated data{in, length, *stream};
  unfilter(data);
  data.finish();
}

/// Resets the streams that the compression-control byte names, and gives its high four bits.
unsigned read_control(Reader& in, Streams& streams) {
  const unsigned control = in.byte();
  for (std::size_t i = 0; i < streams.tight.size(); ++i) {
    if ((control >> i & 1) != 0) streams.tight[i].reset();
  }
  return control >> 4;
}

void read_fill_or_jpeg(Reader& in, const Format& format, unsigned method, Image& image) {
  if (method == 0b1001) throw Stop{Verdict::unjudged, "a JPEG image"};
  if (method != 0b1000) refuse("an invalid compression method");
  image.fill({0, 0, image.width, image.height}, format.tpixel(in));
}

}  // namespace

void read_tight(Wire& in, const Format& format, Streams& streams, Image& image) {
  const unsigned method = read_control(in, streams);
  const bool has_filter = (method & 0b0100) != 0;
  if (method < 0b1000) return read_basic(in, format, has_filter, &streams.tight[method % 4], image);
  // The text has the client ask for these two, but LibVNCServer sends them unasked.
  if (method == 0b1010 || method == 0b1110)
    return read_basic(in, format, has_filter, nullptr, image);
  read_fill_or_jpeg(in, format, method, image);
}

void read_tight_png(Wire& in, const Format& format, Streams& streams, Image& image) {
  const unsigned method = read_control(in, streams);
  if (method == 0b1010) throw Stop{Verdict::unjudged, "a PNG image"};
  // The text forbids BasicCompression here, but LibVNCServer sends it for 8-bit formats.
  const bool has_filter = (method & 0b0100) != 0;
  if (method < 0b1000) return read_basic(in, format, has_filter, &streams.tight[method % 4], image);
  read_fill_or_jpeg(in, format, method, image);
}

}  // namespace deskproto::fuzz::plain
