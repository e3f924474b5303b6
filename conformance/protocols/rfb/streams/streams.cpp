#include "conformance/protocols/rfb/streams/streams.hpp"

namespace deskproto::rfb::streams {

void Stream::play(Painter& painter) const {
  std::uint32_t seed = 0;
  for (const char letter : id()) seed = seed * 31 + static_cast<unsigned char>(letter);
  painter.seed(seed);
  paint(painter);
  if (painter.within_update()) painter.end_update();
}

const Streams& all_streams() {
  static const Streams all = [] {
    Streams streams;
    for (const auto add : {add_plain_streams, add_hextile_streams, add_rle_streams,
                           add_tight_streams, add_pseudo_streams}) {
      add(streams);
    }
    return streams;
  }();
  return all;
}

Stream& Group::add(std::string name, std::string rule, Paint paint) const {
  return streams_.emplace_back(Stream{name_,
                                      std::move(name),
                                      reports::Level::must,
                                      "rfbproto, " + section_,
                                      std::move(rule),
                                      {encoding_},
                                      std::move(paint)});
}

void Group::add_usual(const std::function<void(Painter&, Rect)>& draw, const Paint& sample) const {
  add("edges", "Rectangles of one pixel, one row and one column are drawn at the screen's edges.",
      [draw](Painter& painter) {
        const auto [width, height] = painter.bounds().size();
        for (const Rect area : {Rect{0, 0, 1, 1},
                                {width - 1, 0, 1, 1},
                                {0, height - 1, 1, 1},
                                {2, 0, 250, 1},
                                {width - 252, height - 1, 250, 1},
                                {0, 2, 1, height - 4},
                                {width - 1, 2, 1, height - 4},
                                {width - 1, height - 1, 1, 1}}) {
          draw(painter, area);
        }
      });
  // No sentence forbids them, and none speaks of them.
  add("empty", "A rectangle with no width or no height is read, and draws nothing.",
      [draw](Painter& painter) {
        for (const Rect area : {Rect{}, {9, 9, 0, 5}, {9, 9, 5, 0}, {20, 20, 9, 5}})
          draw(painter, area);
      })
      .level = reports::Level::should;
  add(std::string{Stream::split}, "Its rectangles are read when they come one byte at a time.",
      sample)
      .section = "rfbproto, Protocol Messages";
}

Picture noise(Painter& painter, Size size) { return display::noise(size, painter.any_colour()); }

Rect cell(int number, Size size) {
  constexpr int margin = 3;
  const int columns = (usual_screen.width - margin) / (size.width + 1);
  return Rect::of(size, {margin + number % columns * (size.width + 1),
                         margin + number / columns * (size.height + 1)});
}

Data pixels_of(Painter& painter, const Picture& picture, Point at, Painter::Spelling spelling) {
  Data data;
  for_each_pixel(picture.bounds(),
                 [&](Point p) { painter.put(data, picture.colour(p.x, p.y), spelling); });
  painter.expect(picture.view(), at);
  return data;
}

Data packed(Size size, int bits, const std::function<int(Point)>& index_at) {
  Data data;
  const int in_byte = 8 / bits;
  for_each_pixel(Rect::of(size), [&](Point p) {
    if (p.x % in_byte == 0) data.put8(0);
    data.bytes.back() |=
        static_cast<std::uint8_t>(index_at(p) << (8 - bits - p.x % in_byte * bits));
  });
  return data;
}

void raw(Painter& painter, const Picture& picture, Point at) {
  const Data data = pixels_of(painter, picture, at, Painter::Spelling::pixel);
  painter.rectangle(Rect::of(picture.size(), at), Encoding::raw).add(data.bytes);
}

void raw_noise(Painter& painter, Rect area) {
  raw(painter, noise(painter, area.size()), area.origin());
}

}  // namespace deskproto::rfb::streams
