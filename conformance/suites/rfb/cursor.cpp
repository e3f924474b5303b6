// Cursor shapes and the pointer's position.

#include <algorithm>

#include "conformance/suites/viewer.hpp"

namespace deskproto::suites {
namespace {

using namespace proto::rfb;

/// The barrier also shows that each shape had the length that its header promised.
std::vector<CursorImage> shapes_of(Visitor& viewer, std::string_view kind) {
  viewer.barrier();
  std::vector<CursorImage> shapes = viewer.transcript().all<CursorImage>();
  skip_unless(!shapes.empty(), fmt::format("the server sends no {}", kind));
  return shapes;
}

Case::Test well_formed(Encoding encoding, const PixelFormat& format = rgb888) {
  return [=](Run& run) {
    run.needs(format == rgb888 ? "rfb.format.rgb888" : "rfb.format.rgb565");
    if (encoding == Encoding::cursor) run.needs("rfb.cursor.shape");
    Viewer viewer{run, format, {Encoding::raw, encoding}};
    shapes_of(viewer, name_of(encoding));
  };
}

void hotspot(Run& run) {
  run.needs("rfb.cursor.shape");
  Viewer viewer{run, rgb888, {Encoding::raw, Encoding::cursor}};
  for (const CursorImage& shape : shapes_of(viewer, "Cursor")) {
    // X lets a hotspot lie on the far edge.
    require(shape.size.empty() ||
                (shape.hotspot.x <= shape.size.width && shape.hotspot.y <= shape.size.height),
            fmt::format("a hotspot within {}x{}", shape.size.width, shape.size.height),
            fmt::format("{},{}", shape.hotspot.x, shape.hotspot.y));
  }
}

void premultiplied(Run& run) {
  run.needs("rfb.cursor.alpha");
  Viewer viewer{run, rgb888, {Encoding::raw, Encoding::cursor_with_alpha}};
  for (const CursorImage& shape : shapes_of(viewer, "CursorWithAlpha")) {
    for (const proto::Pixel pixel : std::span{shape.pixels.data(), shape.pixels.size().area()}) {
      const proto::Pixel brightest = std::max({pixel >> 16 & 255, pixel >> 8 & 255, pixel & 255});
      require(brightest <= (pixel >> 24) + 1, "no channel above its pixel's alpha",
              fmt::format("#{:06x} with alpha {:#04x}", pixel & proto::rgb_mask, pixel >> 24));
    }
  }
}

Case::Test position_on_screen(Encoding encoding) {
  return [=](Run& run) {
    run.needs("rfb.cursor.shape");
    Viewer viewer{run};
    viewer.list({Encoding::raw, Encoding::cursor, encoding});
    viewer.barrier();
    const auto positions = viewer.transcript().all<PointerPosition>();
    skip_unless(!positions.empty(), fmt::format("the server sends no {}", name_of(encoding)));
    const proto::Rect screen = viewer.picture().bounds();
    for (const PointerPosition& each : positions) {
      require(screen.contains(proto::Rect::of({}, each.position)),
              "a point within " + describe(screen),
              fmt::format("{},{}", each.position.x, each.position.y));
    }
  };
}

}  // namespace

void add_cursor_cases(Cases& cases) {
  const auto section = [&](std::string_view name) {
    return Section{cases, "rfb.cursor", fmt::format("rfbproto, {} Pseudo-encoding", name)};
  };
  section("Cursor").must("shape", "A cursor has its pixels, and then a mask padded to whole bytes.",
                         well_formed(Encoding::cursor));
  section("Cursor").must("shape-16-bits", "A cursor's pixels are in the client's format.",
                         well_formed(Encoding::cursor, rgb565));
  section("Cursor").should("hotspot", "The hotspot lies within the cursor.", hotspot);
  section("X Cursor")
      .must("x-cursor", "An X cursor has two colours and two bitmaps, unless it is empty.",
            well_formed(Encoding::x_cursor));
  section("Cursor With Alpha")
      .must("alpha", "A cursor with alpha names its encoding, and has 32-bit pixels.",
            well_formed(Encoding::cursor_with_alpha));
  section("Cursor With Alpha").should("premultiplied", "Alpha is premultiplied.", premultiplied);
  section("VMware Cursor")
      .must("vmware", "A VMware cursor has the data that its type calls for.",
            well_formed(Encoding::vmware_cursor));
  section("VMware Cursor Position")
      .should("vmware-position", "The cursor's position is on the screen.",
              position_on_screen(Encoding::vmware_cursor_position));
  Section{cases, "rfb.cursor", "rfbproto, Encodings"}.should(
      "position", "The pointer's position is on the screen.",
      position_on_screen(Encoding::pointer_position));
}

}  // namespace deskproto::suites
