// Raw, and the encodings that paint subrectangles on a background.

#include <optional>

#include "fuzz/rfb/plain/decoders.hpp"

namespace deskproto::fuzz::plain {

void read_raw(Reader& in, const Format& format, Image& image) {
  for (Argb& pixel : image.pixels) pixel = format.pixel(in);
}

void read_zlib(Wire& in, const Format& format, Streams& streams, Image& image) {
  Inflated data{in, in.number(4), streams.zlib};
  read_raw(data, format, image);
  data.finish();
}

void read_rre(Reader& in, const Format& format, int coordinate_size, Image& image) {
  const auto coordinate = [&] { return static_cast<int>(in.number(coordinate_size)); };
  const std::uint32_t count = in.number(4);
  image.fill({0, 0, image.width, image.height}, format.pixel(in));
  for (std::uint32_t i = 0; i < count; ++i) {
    const Argb colour = format.pixel(in);
    image.fill({coordinate(), coordinate(), coordinate(), coordinate()}, colour);
  }
}

void read_hextile(Reader& in, const Format& format, Image& image) {
  // The text forgets both after a raw tile, and the foreground after coloured subrectangles.
  // TigerVNC and noVNC refuse neither, so a server that carries them over works with those.
  std::optional<Argb> background;
  std::optional<Argb> foreground;
  for (const Area area : image.tiles(16)) {
    Image tile{area.width, area.height};
    const std::uint8_t mask = in.byte();
    const bool raw = (mask & 1) != 0;
    const bool background_specified = (mask & 2) != 0;
    const bool foreground_specified = (mask & 4) != 0;
    const bool any_subrects = (mask & 8) != 0;
    const bool subrects_coloured = (mask & 16) != 0;
    if (raw) {
      read_raw(in, format, tile);
    } else {
      if (mask >= 32) refuse("a subencoding bit that has no meaning");
      if (background_specified) background = format.pixel(in);
      if (!background) refuse("no background");
      // The text forbids this beside SubrectsColoured, but old versions of QEMU set both.
      if (foreground_specified) foreground = format.pixel(in);
      tile.fill({0, 0, tile.width, tile.height}, *background);
      for (int left = any_subrects ? in.byte() : 0; left > 0; --left) {
        if (!subrects_coloured && !foreground) refuse("no foreground");
        const Argb colour = subrects_coloured ? format.pixel(in) : *foreground;
        const int position = in.byte();
        const int size = in.byte();
        tile.fill({position / 16, position % 16, size / 16 + 1, size % 16 + 1}, colour);
      }
    }
    image.paste(tile, area.x, area.y);
  }
}

}  // namespace deskproto::fuzz::plain
