// Raw, CopyRect, RRE, CoRRE and zlib.

#include "conformance/protocols/rfb/streams/streams.hpp"

namespace deskproto::rfb::streams {
namespace {

constexpr Rect odd_area{21, 13, 61, 37};

void add_raw(Streams& streams) {
  const Group group{streams, "raw", Encoding::raw, "Raw Encoding"};
  group.add("area", "A rectangle's pixels are drawn in reading order, at its place.",
            [](Painter& painter) { raw_noise(painter, odd_area); });
  group
      .add("overlap", "Rectangles that overlap are drawn in the order in which they come.",
           [](Painter& painter) {
             for (int i = 0; i < 5; ++i) raw_noise(painter, {10 + 7 * i, 40 - 5 * i, 30, 20});
           })
      .section = "rfbproto, Display Protocol";
  group
      .add("many", "An update may have thousands of rectangles.",
           [](Painter& painter) {
             for (int i = 0; i < 2000; ++i) raw_noise(painter, cell(i, {1, 1}));
           })
      .section = "rfbproto, FramebufferUpdate";
  group.add_usual(raw_noise, [](Painter& painter) { raw_noise(painter, {5, 7, 7, 5}); });
}

void copy(Painter& painter, Rect to, Point from) {
  painter.add(proto::rfb::CopyRect{to, from});
  const Picture before = painter.picture();
  painter.expect(before.view().crop(Rect::of(to.size(), from)), to.origin());
}

/// Draws something to copy, and copies it by each of the offsets in turn, an update for each.
Paint moves(const std::vector<Point>& offsets) {
  return [offsets](Painter& painter) {
    raw_noise(painter, odd_area);
    for (const Point offset : offsets) {
      painter.end_update();
      copy(painter, Rect::of(odd_area.size(), {odd_area.x + offset.x, odd_area.y + offset.y}),
           odd_area.origin());
    }
  };
}

void add_copy_rect(Streams& streams) {
  const Group group{streams, "copy-rect", Encoding::copy_rect, "CopyRect Encoding"};
  group.add("apart", "Pixels are copied to a place that their source does not touch.",
            moves({{100, 60}}));
  group.add("up-and-down", "A copy may overlap its source from above or below.",
            moves({{0, 1}, {0, -9}}));
  group.add("sideways", "A copy may overlap its source from the left or right.",
            moves({{1, 0}, {-9, 0}}));
  group.add("diagonal", "A copy may overlap its source at any corner.",
            moves({{3, 2}, {-3, 2}, {3, -2}, {-3, -2}}));
  group.add("onto-itself", "A copy onto its own source changes nothing.", moves({{0, 0}}));
  group.add("chain", "A copy's source may have been drawn or copied earlier in the same update.",
            [](Painter& painter) {
              constexpr Size size{40, 30};
              raw_noise(painter, cell(0, size));
              for (int i = 1; i < 8; ++i) copy(painter, cell(i, size), cell(i - 1, size).origin());
              raw_noise(painter, cell(0, size));
            });
  group.add_usual(
      [](Painter& painter, Rect area) {
        const Point source{4, 3};
        if (!area.empty()) raw_noise(painter, Rect::of(area.size(), source));
        copy(painter, area, source);
      },
      [](Painter& painter) {
        raw_noise(painter, {5, 7, 3, 2});
        copy(painter, {260, 9, 3, 2}, {5, 7});
      });
}

/// The parts are relative to `area`.
void rre(Painter& painter, Encoding encoding, Rect area, const std::vector<Rect>& parts) {
  Data& data = painter.rectangle(area, encoding).put32(std::ssize(parts));
  const auto put_colour = [&](Rect where) {
    const Pixel colour = painter.any_colour();
    painter.put(data, colour);
    painter.expect(where, colour);
  };
  put_colour(area);
  for (const Rect part : parts) {
    put_colour(Rect::of(part.size(), {area.x + part.x, area.y + part.y}));
    for (const int number : {part.x, part.y, part.width, part.height}) {
      encoding == Encoding::rre ? data.put16(number) : data.put8(number);
    }
  }
}

void add_rre(Streams& streams, const char* name, Encoding encoding, const char* section) {
  const Group group{streams, name, encoding, section};
  const auto with = [encoding](Rect area, const std::vector<Rect>& parts) {
    return [=](Painter& painter) { rre(painter, encoding, area, parts); };
  };
  group.add("subrectangles", "Subrectangles are drawn on the background, relative to its corner.",
            with(odd_area, {{0, 0, 5, 3}, {30, 10, 9, 20}, {60, 36, 1, 1}}));
  group.add("background", "A rectangle with no subrectangles is its background.",
            with(odd_area, {}));
  group.add("overlap", "Subrectangles that overlap are drawn in order.",
            with(odd_area, {{0, 0, 61, 37}, {5, 5, 30, 20}, {20, 15, 30, 20}, {22, 17, 2, 2}}));
  group.add("largest", "A subrectangle's place and size may take all the bits of a byte.",
            with({20, 0, 255, 200}, {{0, 1, 255, 3}, {130, 140, 125, 60}, {254, 5, 1, 130}}));
  std::vector<Rect> dots;
  for_each_pixel({0, 0, 60, 50}, [&](Point p) { dots.push_back({2 * p.x, 2 * p.y, 1, 1}); });
  group.add("many", "A rectangle may have thousands of subrectangles.",
            with({9, 9, 120, 100}, dots));
  group.add_usual(
      [encoding](Painter& painter, Rect area) {
        std::vector<Rect> parts;
        if (area.size().area() > 1) parts.push_back({area.width - 1, area.height - 1, 1, 1});
        rre(painter, encoding, area, parts);
      },
      with({5, 7, 9, 5}, {{1, 1, 2, 2}, {6, 0, 3, 5}}));
}

void zlib(Painter& painter, const Picture& picture, Point at, int level = 6) {
  const Data plain = pixels_of(painter, picture, at, Painter::Spelling::pixel);
  const auto packed = painter.deflate(Painter::zlib_stream, plain, level);
  painter.rectangle(Rect::of(picture.size(), at), Encoding::zlib)
      .put32(std::ssize(packed))
      .add(packed);
}

void add_zlib(Streams& streams) {
  const Group group{streams, "zlib", Encoding::zlib, "zlib Encoding"};
  group.add("area", "The data is a Raw rectangle, compressed.",
            [](Painter& painter) { zlib_noise(painter, odd_area); });
  group.add("continued",
            "One zlib stream goes on from rectangle to rectangle, and update to update.",
            [](Painter& painter) {
              const Picture same = noise(painter, {30, 20});
              for (int i = 0; i < 4; ++i) {
                if (i == 2) painter.end_update();
                zlib(painter, same, cell(i, same.size()).origin());
              }
            });
  group.add("stored", "The data may be stored, and so be longer than its pixels.",
            [](Painter& painter) { zlib(painter, noise(painter, {150, 120}), {3, 3}, 0); });
  group.add_usual(zlib_noise, [](Painter& painter) { zlib_noise(painter, {5, 7, 7, 5}); });
}

}  // namespace

void zlib_noise(Painter& painter, Rect area) {
  zlib(painter, noise(painter, area.size()), area.origin());
}

void add_plain_streams(Streams& streams) {
  add_raw(streams);
  add_copy_rect(streams);
  add_rre(streams, "rre", Encoding::rre, "RRE Encoding");
  add_rre(streams, "corre", Encoding::corre, "CoRRE Encoding");
  add_zlib(streams);
}

}  // namespace deskproto::rfb::streams
