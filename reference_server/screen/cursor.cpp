#include "reference_server/screen/cursor.hpp"

#include <algorithm>

namespace deskproto::server::screen {
namespace {

using proto::Pixel;
using proto::Point;
using proto::Rect;

Rect including(Rect area, Point point) {
  if (area.empty()) return Rect::of({1, 1}, point);
  const Point corner{std::min(area.x, point.x), std::min(area.y, point.y)};
  return Rect::of({std::max(area.right(), point.x + 1) - corner.x,
                   std::max(area.bottom(), point.y + 1) - corner.y},
                  corner);
}

Rect visible_part(proto::PictureView picture) {
  Rect part;
  for_each_tile(picture.bounds(), {1, 1}, [&](Rect pixel) {
    if (picture.at(pixel.x, pixel.y) >> 24 != 0) part = including(part, pixel.origin());
  });
  return part;
}

/// What `area` has beyond the picture counts as transparent.
Pixel average(proto::PictureView picture, Rect area) {
  const proto::PictureView part = picture.crop(intersection(area, picture.bounds()));
  Pixel result = 0;
  for (const int shift : {0, 8, 16, 24}) {
    std::size_t sum = 0;
    for (int y = 0; y < part.height(); ++y) {
      for (const Pixel pixel : part.row(y)) sum += pixel >> shift & 0xFF;
    }
    result |= static_cast<Pixel>(sum / area.size().area()) << shift;
  }
  return result;
}

}  // namespace

Cursor make_cursor(proto::PictureView picture, proto::Point hotspot) {
  const proto::Size size = picture.size();
  if (size.empty()) return {};
  const std::span pixels{picture.row(0).data(), size.area()};
  if (std::ranges::all_of(pixels, [](proto::Pixel pixel) { return pixel >> 24 == 0; })) return {};
  // Displays let the hotspot lie outside the picture, which viewers reject.
  Cursor cursor{
      size,
      {std::clamp(hotspot.x, 0, size.width - 1), std::clamp(hotspot.y, 0, size.height - 1)},
      {pixels.begin(), pixels.end()}};
  if (std::max(size.width, size.height) <= Cursor::max_side) return cursor;
  return fit_cursor(cursor, Cursor::max_side);
}

Cursor fit_cursor(const Cursor& cursor, int side) {
  const Rect visible = visible_part(cursor.picture());
  if (visible.empty()) return {};
  const Rect source = including(visible, cursor.hotspot);
  const int span = std::max({source.width, source.height, side});
  Cursor fitted{
      {side, side},
      {(cursor.hotspot.x - source.x) * side / span, (cursor.hotspot.y - source.y) * side / span}};
  for_each_tile(Rect::of(fitted.size), {1, 1}, [&](Rect pixel) {
    const Point from{pixel.x * span / side, pixel.y * span / side};
    const Point to{pixel.right() * span / side, pixel.bottom() * span / side};
    fitted.pixels.push_back(average(
        cursor.picture(), {source.x + from.x, source.y + from.y, to.x - from.x, to.y - from.y}));
  });
  return fitted;
}

}  // namespace deskproto::server::screen
