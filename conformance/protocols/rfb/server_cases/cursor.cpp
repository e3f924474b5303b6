// Cursor shapes and the pointer's position.

#include <algorithm>

#include "conformance/protocols/rfb/server_cases/viewer.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;

/// The barrier also shows that each shape had the length that its header promised.
std::vector<CursorImage> shapes_of(Visitor& viewer, std::string_view kind) {
  viewer.barrier();
  std::vector<CursorImage> shapes = viewer.events().all<CursorImage>();
  skip_unless(!shapes.empty(), fmt::format("the server sends no {}", kind));
  return shapes;
}

Test well_formed(Encoding encoding, std::optional<PixelFormat> format = {}) {
  return [=](Run& run) {
    if (encoding == Encoding::cursor) run.needs("rfb.cursor.shape");
    Viewer viewer{run, format.value_or(run.format()), {Encoding::raw, encoding}};
    shapes_of(viewer, name_of(encoding));
  };
}

void hotspot(Run& run) {
  run.needs("rfb.cursor.shape");
  Viewer viewer{run, run.format(), {Encoding::raw, Encoding::cursor}};
  const CursorImage shape = shapes_of(viewer, "Cursor").back();
  run.note(fmt::format("{},{} in {}x{}", shape.hotspot.x, shape.hotspot.y, shape.size.width,
                       shape.size.height));
}

void premultiplied(Run& run) {
  run.needs("rfb.cursor.alpha");
  Viewer viewer{run, run.format(), {Encoding::raw, Encoding::cursor_with_alpha}};
  bool translucent = false;
  for (const CursorImage& shape : shapes_of(viewer, "CursorWithAlpha")) {
    for (const proto::Pixel pixel : std::span{shape.pixels.data(), shape.pixels.size().area()}) {
      const proto::Pixel brightest = std::max({pixel >> 16 & 255, pixel >> 8 & 255, pixel & 255});
      require(brightest <= (pixel >> 24) + 1, "no channel above its pixel's alpha",
              fmt::format("#{:06x} with alpha {:#04x}", pixel & proto::rgb_mask, pixel >> 24));
      translucent |= pixel >> 24 != 255;
    }
  }
  skip_unless(translucent, "the cursor has no pixel that lets the screen through");
}

Test position_by(Encoding encoding) {
  return [=](Run& run) {
    run.needs("rfb.cursor.shape");
    Viewer viewer{run};
    viewer.list({Encoding::raw, Encoding::cursor, encoding});
    viewer.barrier();
    const auto positions = viewer.events().all<PointerPosition>();
    skip_unless(!positions.empty(), fmt::format("the server sends no {}", name_of(encoding)));
    const proto::Point latest = positions.back().position;
    const bool on_screen = viewer.picture().bounds().contains(proto::Rect::of({}, latest));
    run.note(fmt::format("{},{}, {} the screen", latest.x, latest.y, on_screen ? "on" : "off"));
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
  section("Cursor").info("hotspot", "Where the hotspot lies in the cursor.", hotspot);
  section("X Cursor")
      .must("x-cursor", "An X cursor has two colours and two bitmaps, unless it is empty.",
            well_formed(Encoding::x_cursor));
  section("Cursor With Alpha")
      .must("alpha", "A cursor with alpha names its encoding, and has 32-bit pixels.",
            well_formed(Encoding::cursor_with_alpha));
  section("Cursor With Alpha").must("premultiplied", "Alpha is premultiplied.", premultiplied);
  section("VMware Cursor")
      .must("vmware", "A VMware cursor has the data that its type calls for.",
            well_formed(Encoding::vmware_cursor));
  section("VMware Cursor Position")
      .info("vmware-position", "Where the cursor is said to be.",
            position_by(Encoding::vmware_cursor_position));
  Section{cases, "rfb.cursor", "rfbproto, Encodings"}.info(
      "position", "Where the pointer is said to be.", position_by(Encoding::pointer_position));
}

}  // namespace deskproto::rfb::server_cases
