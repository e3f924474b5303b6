// Pseudo-rectangles, and the forms of an update itself.

#include <fmt/format.h>

#include "conformance/protocols/rfb/streams/streams.hpp"

namespace deskproto::rfb::streams {
namespace {

using namespace proto::rfb;

Data cursor_bitmap(const Picture& picture, bool (*is_set)(Pixel)) {
  return packed(picture.size(), 1,
                [&](Point p) { return is_set(picture.view().at(p.x, p.y)) ? 1 : 0; });
}

void put_rgba(Data& data, Pixel colour) {
  for (const int shift : {16, 8, 0, 24}) data.put8(static_cast<int>(colour >> shift));
}

/// Puts the pseudo-rectangle first, between pixels, last, and in an update of its own.
Paint in_every_place(const Paint& pseudo) {
  return [pseudo](Painter& painter) {
    for (int i = 0; i < 2; ++i) {
      pseudo(painter);
      raw_noise(painter, cell(i, {20, 9}));
    }
    pseudo(painter);
    painter.end_update();
    pseudo(painter);
  };
}

void add_updates(Streams& streams) {
  Group{streams, "update", Encoding::raw, "FramebufferUpdate"}
      .add("no-rectangles",
           "An update with no rectangles answers the request too, so the viewer asks again.",
           [](Painter& painter) {
             painter.end_update();
             raw_noise(painter, {5, 7, 20, 9});
           })
      .level = reports::Level::should;
  // Each encoding's plainest stream is one update that is left open.
  Streams plainest;
  for (const Stream& each : streams) {
    if (each.group == "copy-rect" || each.group == "update" || each.tolerance > 0) continue;
    if (plainest.empty() || plainest.back().group != each.group) plainest.push_back(each);
  }
  Group{streams, "update", Encoding::raw, "Display Protocol"}.add(
      "mixed", "Rectangles in all the listed encodings may cover each other in one update.",
      [plainest](Painter& painter) {
        for (int round = 0; round < 2; ++round) {
          for (const Stream& each : plainest) {
            if (painter.lists(each.needs.front())) each.paint(painter);
          }
        }
      });

  const Group last{streams, "last-rect", Encoding::last_rect, "LastRect Pseudo-encoding"};
  const auto ended_after = [](int rectangles, std::uint16_t claimed) {
    return [=](Painter& painter) {
      for (int i = 0; i < rectangles; ++i) raw_noise(painter, cell(i, {20, 9}));
      painter.rectangle({}, Encoding::last_rect);
      painter.end_update(claimed);
      raw_noise(painter, {5, 60, 20, 9});
    };
  };
  last.add("ends", "LastRect ends an update that claims 65535 rectangles.", ended_after(3, 65535));
  last.add("alone", "It may be the only rectangle.", ended_after(0, 65535));
  last.add("early", "It ends an update that claims any other count.", ended_after(2, 9));
  last.add("counted", "It may be the last of as many rectangles as were claimed.",
           ended_after(2, 3));
}

void add_cursors(Streams& streams) {
  struct Kind {
    const char* group;
    Encoding encoding;
    const char* section;
  };
  for (const auto& [name, encoding, section] :
       {Kind{"cursor", Encoding::cursor, "Cursor Pseudo-encoding"},
        {"x-cursor", Encoding::x_cursor, "X Cursor Pseudo-encoding"},
        {"alpha-cursor", Encoding::cursor_with_alpha, "Cursor With Alpha Pseudo-encoding"},
        {"vmware-cursor", Encoding::vmware_cursor, "VMware Cursor Pseudo-encoding"}}) {
    const Group group{streams, name, encoding, section};
    const auto of_sizes = [encoding](const std::vector<Size>& sizes) {
      return [=](Painter& painter) {
        // All are transparent, since a viewer may draw the cursor into its picture.
        for (const Size size : sizes) cursor(painter, encoding, {Picture{size}, {}});
        raw_noise(painter, {5, 60, 20, 9});
      };
    };
    group.add("any-place", "A cursor may come at any place in an update.",
              in_every_place([encoding](Painter& painter) {
                cursor(painter, encoding, {Picture{{13, 11}}, {3, 2}});
              }));
    group.add("sizes",
              "A cursor may have any width, with each row of a bitmap padded to whole bytes.",
              of_sizes({{1, 1}, {8, 3}, {9, 2}, {96, 70}}));
    group.add("empty", "A cursor may have no width or no height.",
              of_sizes({{0, 0}, {0, 5}, {5, 0}, {13, 11}}));
    if (encoding == Encoding::cursor_with_alpha) {
      group
          .add("encoded", "The cursor may be in another encoding that the viewer has listed.",
               [](Painter& painter) {
                 constexpr int background_specified = 2;
                 painter.rectangle({3, 2, 13, 11}, Encoding::cursor_with_alpha)
                     .put32(static_cast<int>(Encoding::hextile))
                     .put8(background_specified)
                     .put32(0);
                 raw_noise(painter, {5, 60, 20, 9});
               })
          .needs.push_back(Encoding::hextile);
    } else if (encoding == Encoding::vmware_cursor) {
      group.add(
          "classic", "A classic cursor has an AND mask and an XOR mask.", [](Painter& painter) {
            constexpr Rect shape{3, 2, 13, 11};
            Data& data = painter.rectangle(shape, Encoding::vmware_cursor).put16(0);
            const std::size_t size = shape.size().area() * painter.format().bits_per_pixel / 8;
            data.add(std::vector<std::uint8_t>(size, 0xFF)).add(std::vector<std::uint8_t>(size));
            raw_noise(painter, {5, 60, 20, 9});
          });
    }
  }
}

void add_notices(Streams& streams) {
  const Group name{streams, "desktop-name", Encoding::desktop_name, "DesktopName Pseudo-encoding"};
  const auto named = [](const std::string& text) {
    return [text](Painter& painter) { painter.add(DesktopName{proto::Text{text}}); };
  };
  name.add("any-place", "A name in UTF-8 may come at any place in an update.",
           in_every_place(named("Caf\xC3\xA9 \xE6\x97\xA5\xF0\x9F\x96\xA5 %s")));
  name.add("empty", "The name may be empty.", named(""));
  name.add("long", "The name may be thousands of bytes long.", named(std::string(3000, 'n')));
  Stream& invalid = name.add("invalid-utf-8", "Invalid UTF-8 does not put the viewer out of step.",
                             named("Caf\xE9 \xFF\xE6\x97"));
  invalid.level = reports::Level::should;
  invalid.section = "rfbproto, String Encodings";

  const auto add_notice = [&](const char* group, Encoding encoding, const char* section,
                              const char* rule, const auto& rectangle) {
    Group{streams, group, encoding, section}.add(
        "any-place", rule, in_every_place([=](Painter& painter) { painter.add(rectangle); }));
  };
  constexpr const char* leds = "The lock keys' state is read, and its reserved bits are ignored.";
  add_notice("qemu-leds", Encoding::qemu_leds, "QEMU LED State Pseudo-encoding", leds,
             LedState{0xF8, Encoding::qemu_leds});
  add_notice("vmware-leds", Encoding::vmware_leds, "VMware LED State Pseudo-encoding", leds,
             LedState{0xFFFF'FFF8, Encoding::vmware_leds});
  add_notice("vmware-position", Encoding::vmware_cursor_position,
             "VMware Cursor Position Pseudo-encoding", "The cursor's position has no data.",
             PointerPosition{{275, 3}, Encoding::vmware_cursor_position});
  add_notice("pointer-motion", Encoding::qemu_pointer_motion,
             "QEMU Pointer Motion Change Pseudo-encoding",
             "A request for absolute positions has no data.", OtherRectangle{{1, 0, 0, 0}});
}

void add_resizes(Streams& streams) {
  for (const Encoding encoding : {Encoding::desktop_size, Encoding::extended_desktop_size}) {
    const bool is_extended = encoding == Encoding::extended_desktop_size;
    const Group group{streams, is_extended ? "extended-size" : "desktop-size", encoding,
                      fmt::format("{} Pseudo-encoding", name_of(encoding))};
    const auto through = [=](const std::vector<Size>& sizes, bool in_one_update = false) {
      return [=](Painter& painter) {
        for (const Size size : sizes) {
          resize(painter, encoding, size);
          if (!in_one_update) painter.end_update();
        }
        if (in_one_update) painter.end_update();
        raw(painter, display::chequer(sizes.back(), 1));
      };
    };
    group.add("smaller", "The screen may shrink.", through({{131, 97}}));
    group.add("larger", "The screen may grow.", through({{283, 207}}));
    group.add("burst", "One resize may follow another, with no pixels between.",
              through({{300, 90}, {1, 1}, {90, 220}, {131, 97}}));
    if (is_extended) {
      group.add("in-one-update", "An update may have several layouts, of which the last counts.",
                through({{300, 90}, {131, 97}}, true));
      continue;
    }
    group
        .add("with-pixels",
             "Pixels may follow DesktopSize in its update, as early servers send them.",
             [](Painter& painter) {
               resize(painter, Encoding::desktop_size, {131, 97});
               raw(painter, display::chequer({131, 97}, 1));
             })
        .level = reports::Level::should;
  }
}

}  // namespace

void cursor(Painter& painter, Encoding encoding, const display::Cursor& shape) {
  const Picture& picture = shape.picture;
  Data& data = painter.rectangle(Rect::of(picture.size(), shape.hotspot), encoding);
  const auto put_each = [&](const auto& put) {
    for_each_pixel(picture.bounds(), [&](Point p) { put(picture.view().at(p.x, p.y)); });
  };
  if (encoding == Encoding::cursor_with_alpha || encoding == Encoding::vmware_cursor) {
    constexpr int with_alpha = 1;
    encoding == Encoding::vmware_cursor ? data.put8(with_alpha).put8(0)
                                        : data.put32(static_cast<int>(Encoding::raw));
    return put_each([&](Pixel colour) { put_rgba(data, colour); });
  }
  if (picture.size().empty()) return;
  if (encoding == Encoding::cursor) {
    put_each([&](Pixel colour) { painter.put(data, colour); });
  } else {
    for (const Pixel colour : {shape.light, shape.dark}) {
      for (const int shift : {16, 8, 0}) data.put8(static_cast<int>(colour >> shift));
    }
    data.add(cursor_bitmap(picture, [](Pixel p) { return p == display::Cursor::light; }).bytes);
  }
  data.add(cursor_bitmap(picture, [](Pixel p) { return p != 0; }).bytes);
}

void resize(Painter& painter, Encoding encoding, Size size) {
  const std::array screens{Screen{screen_id, Rect::of(size), screen_flags}};
  encoding == Encoding::desktop_size
      ? painter.add(DesktopSize{size})
      : painter.add(ExtendedDesktopSize{.size = size, .screens = screens});
  painter.expect_size(size);
}

void add_pseudo_streams(Streams& streams) {
  for (const auto add : {add_updates, add_cursors, add_notices, add_resizes}) add(streams);
}

}  // namespace deskproto::rfb::streams
