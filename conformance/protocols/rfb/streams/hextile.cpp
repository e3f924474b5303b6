#include <algorithm>

#include "conformance/protocols/rfb/streams/streams.hpp"

namespace deskproto::rfb::streams {
namespace {

enum Mask { raw_bit = 1, background = 2, foreground = 4, subrectangles = 8, coloured = 16 };

struct Tile {
  int mask = 0;
  int count = 3;  ///< Of subrectangles, if the mask has any.
};

/// The tiles take the forms in turn.
void hextile(Painter& painter, Rect area, const std::vector<Tile>& forms) {
  Data& data = painter.rectangle(area, Encoding::hextile);
  Pixel back = 0;
  Pixel fore = 0;
  std::size_t number = 0;
  for_each_tile(area, {16, 16}, [&](Rect tile) {
    const auto [mask, count] = forms[number++ % forms.size()];
    data.put8(mask);
    if ((mask & raw_bit) != 0) {
      const Picture picture = noise(painter, tile.size());
      data.add(pixels_of(painter, picture, tile.origin(), Painter::Spelling::pixel).bytes);
      return;
    }
    if ((mask & background) != 0) painter.put(data, back = painter.any_colour());
    if ((mask & foreground) != 0) painter.put(data, fore = painter.any_colour());
    painter.expect(tile, back);
    if ((mask & subrectangles) == 0) return;
    data.put8(count);
    for (int i = 0; i < count; ++i) {
      if ((mask & coloured) != 0) painter.put(data, fore = painter.any_colour());
      const int x = painter.below(tile.width);
      const int y = painter.below(tile.height);
      const int width = 1 + painter.below(std::min(tile.width - x, 1 + 48 / count));
      const int height = 1 + painter.below(std::min(tile.height - y, 1 + 48 / count));
      data.put8(x << 4 | y).put8((width - 1) << 4 | (height - 1));
      painter.expect({tile.x + x, tile.y + y, width, height}, fore);
    }
  });
}

Paint tiles(const std::vector<Tile>& forms) {
  return [forms](Painter& painter) { hextile(painter, {21, 13, 75, 37}, forms); };
}

}  // namespace

void add_hextile_streams(Streams& streams) {
  constexpr int two_colours = background | foreground | subrectangles;
  constexpr int many_colours = background | subrectangles | coloured;
  const Group group{streams, "hextile", Encoding::hextile, "Hextile Encoding"};
  group.add("background", "Tiles are 16x16, smaller at the edges, and may be just a background.",
            tiles({{background}}));
  group.add("raw", "A tile may be raw.", tiles({{raw_bit}, {background}}));
  group.add("raw-with-other-bits", "If the Raw bit is set, the other bits are irrelevant.",
            tiles({{raw_bit | two_colours}, {raw_bit | many_colours}}));
  group.add("foreground", "Subrectangles are drawn in the foreground colour.",
            tiles({{two_colours}}));
  group.add("coloured", "Each subrectangle may have a colour of its own.", tiles({{many_colours}}));
  group.add("carried-background", "A tile without a background has that of the one before.",
            tiles({{background}, {0}, {0}}));
  group.add("carried-foreground",
            "The foreground is carried over too, even across a tile with no subrectangles.",
            tiles({{two_colours}, {subrectangles}, {background}, {subrectangles}}));
  group.add("foreground-alone", "A tile with no subrectangles may set the foreground for the next.",
            tiles({{background | foreground}, {background | subrectangles}}));
  group.add("no-subrectangles", "The count of subrectangles may be 0.",
            tiles({{two_colours, 0}, {many_colours, 0}}));
  group.add("most-subrectangles",
            "A tile may have 255 subrectangles, and be longer than a raw one.",
            tiles({{two_colours, 255}, {many_colours, 255}}));
  group.add_usual([](Painter& painter, Rect area) { hextile(painter, area, {{many_colours, 1}}); },
                  [](Painter& painter) {
                    hextile(painter, {5, 7, 70, 2},
                            {{two_colours}, {subrectangles}, {0}, {many_colours}, {raw_bit}});
                  });
}

}  // namespace deskproto::rfb::streams
