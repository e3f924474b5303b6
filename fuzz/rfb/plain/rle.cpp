// TRLE and ZRLE.

#include "fuzz/rfb/plain/decoders.hpp"

namespace deskproto::fuzz::plain {

namespace {

std::vector<Argb> read_cpixels(Reader& in, const Format& format, std::size_t count) {
  std::vector<Argb> colours(count);
  for (Argb& colour : colours) colour = format.cpixel(in);
  return colours;
}

void read_packed(Reader& in, const std::vector<Argb>& palette, Image& tile) {
  if (palette.size() > 16) refuse("the palette is too large for packed pixels");
  read_indexed(in, palette.size() == 2 ? 1 : palette.size() <= 4 ? 2 : 4, palette, tile);
}

std::size_t read_run_length(Reader& in, std::size_t room) {
  std::size_t length = 1;
  for (std::uint8_t byte = 255; byte == 255;) {
    byte = in.byte();
    length += byte;
    if (length > room) refuse("a run goes past the end of its tile");
  }
  return length;
}

void read_plain_runs(Reader& in, const Format& format, Image& tile) {
  std::vector<Argb> pixels;
  while (pixels.size() < tile.pixels.size()) {
    const Argb colour = format.cpixel(in);
    pixels.insert(pixels.end(), read_run_length(in, tile.pixels.size() - pixels.size()), colour);
  }
  tile.pixels = pixels;
}

void read_palette_runs(Reader& in, const std::vector<Argb>& palette, Image& tile) {
  std::vector<Argb> pixels;
  while (pixels.size() < tile.pixels.size()) {
    const unsigned index = in.byte();
    const Argb colour = look_up(palette, index % 128);
    const std::size_t room = tile.pixels.size() - pixels.size();
    pixels.insert(pixels.end(), index < 128 ? 1 : read_run_length(in, room), colour);
  }
  tile.pixels = pixels;
}

void read_rle_tiles(Reader& in, const Format& format, int side, bool may_reuse, Image& image) {
  std::vector<Argb> palette;
  for (const Area area : image.tiles(side)) {
    Image tile{area.width, area.height};
    const std::size_t subencoding = in.byte();
    if (subencoding == 0) {
      tile.pixels = read_cpixels(in, format, tile.pixels.size());
    } else if (subencoding == 1) {
      tile.fill({0, 0, tile.width, tile.height}, format.cpixel(in));
    } else if (subencoding <= 16) {
      palette = read_cpixels(in, format, subencoding);
      read_packed(in, palette, tile);
    } else if (subencoding <= 126) {
      refuse("an unused subencoding");
    } else if (subencoding == 128) {
      read_plain_runs(in, format, tile);
    } else if (subencoding >= 130) {
      palette = read_cpixels(in, format, subencoding - 128);
      read_palette_runs(in, palette, tile);
    } else {
      if (!may_reuse || palette.empty()) refuse("there is no palette to reuse");
      subencoding == 127 ? read_packed(in, palette, tile) : read_palette_runs(in, palette, tile);
    }
    image.paste(tile, area.x, area.y);
  }
}

}  // namespace

void read_trle(Reader& in, const Format& format, Image& image) {
  read_rle_tiles(in, format, 16, /*may_reuse=*/true, image);
}

void read_zrle(Wire& in, const Format& format, Streams& streams, Image& image) {
  Inflated data{in, in.number(4), streams.zrle};
  read_rle_tiles(data, format, 64, /*may_reuse=*/false, image);
  data.finish();
}

}  // namespace deskproto::fuzz::plain
