#include "conformance/display/canvas.hpp"

#include <xcb/randr.h>

#include <algorithm>
#include <utility>
#include <vector>

namespace deskproto::display {
namespace {

using pixels::Picture;
using proto::Pixel;
using proto::Rect;

/// Every X server takes a request of this size.
constexpr std::size_t largest_put = 200'000;

/// X gives a cursor's colours 16 bits a channel.
std::uint16_t wide(Pixel colour, int shift) {
  return static_cast<std::uint16_t>((colour >> shift & 255) * 257);
}

}  // namespace

Canvas::Canvas(std::string name)
    : name_{std::move(name)},
      x_{name_},
      size_{x_.screen().width_in_pixels, x_.screen().height_in_pixels},
      layout_{x_},
      window_{xcb_generate_id(x_)},
      backdrop_{xcb_generate_id(x_)},
      context_{xcb_generate_id(x_)} {
  const std::uint32_t override_redirect = 1;
  const std::uint32_t graphics_exposures = 0;
  xcb_create_window(x_, XCB_COPY_FROM_PARENT, window_, x_.root(), 0, 0, extent(size_.width),
                    extent(size_.height), 0, XCB_WINDOW_CLASS_INPUT_OUTPUT, XCB_COPY_FROM_PARENT,
                    XCB_CW_OVERRIDE_REDIRECT, &override_redirect);
  xcb_create_pixmap(x_, x_.screen().root_depth, backdrop_, window_, extent(size_.width),
                    extent(size_.height));
  xcb_create_gc(x_, context_, window_, XCB_GC_GRAPHICS_EXPOSURES, &graphics_exposures);
  x_.sync();
}

void Canvas::draw(const Picture& picture, proto::Point at) {
  const proto::Size size = picture.size();
  const std::size_t stride = layout_.stride(size.width);
  const int rows = static_cast<int>(std::max<std::size_t>(largest_put / stride, 1));
  for_each_tile(picture.bounds(), {size.width, rows}, [&](Rect band) {
    std::vector<std::uint8_t> bytes(stride * static_cast<std::size_t>(band.height));
    for (int y = 0; y < band.height; ++y) {
      std::uint8_t* place = &bytes[stride * static_cast<std::size_t>(y)];
      for (const Pixel colour : picture.view().row(band.y + y)) {
        layout_.store(std::exchange(place, place + layout_.pixel_bytes()), colour);
      }
    }
    xcb_put_image(x_, XCB_IMAGE_FORMAT_Z_PIXMAP, backdrop_, context_, extent(band.width),
                  extent(band.height), coordinate(at.x), coordinate(at.y + band.y), 0,
                  x_.screen().root_depth, static_cast<std::uint32_t>(bytes.size()), bytes.data());
  });
  copy_between(backdrop_, window_, Rect::of(size, at), at);
  finish_drawing();
}

void Canvas::copy(Rect from, proto::Point to) {
  copy_between(backdrop_, backdrop_, from, to);
  copy_between(window_, window_, from, to);
  finish_drawing();
}

void Canvas::copy_between(xcb_drawable_t source, xcb_drawable_t target, Rect from,
                          proto::Point to) const {
  xcb_copy_area(x_, source, target, context_, coordinate(from.x), coordinate(from.y),
                coordinate(to.x), coordinate(to.y), extent(from.width), extent(from.height));
}

void Canvas::finish_drawing() const {
  // X may have made its own copy of a background.
  xcb_change_window_attributes(x_, window_, XCB_CW_BACK_PIXMAP, &backdrop_);
  xcb_map_window(x_, window_);
  x_.sync();
}

xcb_pixmap_t Canvas::bitmap(const Picture& picture, bool (*is_set)(Pixel)) const {
  const xcb_pixmap_t pixmap = xcb_generate_id(x_);
  const xcb_gcontext_t pen = xcb_generate_id(x_);
  xcb_create_pixmap(x_, 1, pixmap, window_, extent(picture.size().width),
                    extent(picture.size().height));
  xcb_create_gc(x_, pen, pixmap, 0, nullptr);
  for_each_tile(picture.bounds(), {1, 1}, [&](Rect place) {
    const std::uint32_t bit = is_set(picture.view().at(place.x, place.y)) ? 1 : 0;
    const xcb_point_t point{coordinate(place.x), coordinate(place.y)};
    xcb_change_gc(x_, pen, XCB_GC_FOREGROUND, &bit);
    xcb_poly_point(x_, XCB_COORD_MODE_ORIGIN, pixmap, pen, 1, &point);
  });
  xcb_free_gc(x_, pen);
  return pixmap;
}

void Canvas::show(const Cursor& cursor) {
  const xcb_pixmap_t light = bitmap(cursor.picture, [](Pixel p) { return p == Cursor::light; });
  const xcb_pixmap_t mask = bitmap(cursor.picture, [](Pixel p) { return p != 0; });
  const xcb_cursor_t shape = xcb_generate_id(x_);
  xcb_create_cursor(x_, shape, light, mask, wide(Cursor::light, 16), wide(Cursor::light, 8),
                    wide(Cursor::light, 0), wide(Cursor::dark, 16), wide(Cursor::dark, 8),
                    wide(Cursor::dark, 0), extent(cursor.hotspot.x), extent(cursor.hotspot.y));
  xcb_change_window_attributes(x_, window_, XCB_CW_CURSOR, &shape);
  xcb_free_cursor(x_, shape);
  xcb_free_pixmap(x_, mask);
  xcb_free_pixmap(x_, light);
  x_.sync();
}

proto::Point Canvas::pointer() const {
  const auto reply = x_.ask(xcb_query_pointer_reply, xcb_query_pointer(x_, x_.root()));
  return {reply->root_x, reply->root_y};
}

std::vector<proto::Rect> Canvas::monitors() const {
  if (!x_.has(xcb_randr_id) ||
      x_.ask(xcb_randr_query_version_reply, xcb_randr_query_version(x_, 1, 5))->minor_version < 5) {
    return {};
  }
  const auto list = x_.ask(xcb_randr_get_monitors_reply, xcb_randr_get_monitors(x_, x_.root(), 1));
  std::vector<proto::Rect> areas;
  for (auto each = xcb_randr_get_monitors_monitors_iterator(list.get()); each.rem > 0;
       xcb_randr_monitor_info_next(&each)) {
    const proto::Rect area{each.data->x, each.data->y, each.data->width, each.data->height};
    if (!area.empty()) areas.push_back(area);
  }
  return areas;
}

void Canvas::ring() const {
  xcb_bell(x_, 0);
  x_.sync();
}

}  // namespace deskproto::display
