// The clipboard, the cursor and the bell, none of which a server has to pass on.

#include <algorithm>
#include <random>

#include "conformance/display/selections.hpp"
#include "conformance/protocols/rfb/server_cases/clipboard.hpp"
#include "conformance/protocols/rfb/server_cases/comparison.hpp"
#include "conformance/protocols/rfb/server_cases/display/watcher.hpp"
#include "conformance/reports/pictures.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using proto::Pixel;
using proto::Rect;
using proto::Side;
using Texts = std::vector<std::string>;

/// A viewer, and an application that shares a clipboard with it.
class Copier : public Watcher {
 public:
  using Watcher::Watcher;

  /// Only texts that start with the label are judged, so no report shows another clipboard.
  void expect(const std::string& ending, const std::function<Texts()>& texts) {
    std::optional<std::string> arrived;
    watch_optional([&] {
      selections.serve();
      for (const std::string& text : texts()) {
        if (text.starts_with(label) && arrived != ending) arrived = text.substr(label.size());
      }
      // A first answer may be in Latin-1, for having crossed the change of owner.
      return arrived == ending;
    });
    // X0tigervnc 1.15 exits if the window that it answers has gone.
    watch_optional([&] {
      selections.serve();
      return !selections.pasting();
    });
    skip_unless(arrived.has_value(), "the server does not pass the clipboard on in this direction");
    require(arrived == ending, "a text that ends with \"" + ending + '"', '"' + *arrived + '"');
  }

  void expect_pasted(const std::string& ending) {
    expect(ending, [&] {
      selections.paste();
      return selections.pasted;
    });
  }

  display::Selections selections{canvas.name()};
  std::string label = fmt::format("deskproto {:08x} ", std::random_device{}());
};

template <class M>
Texts payloads_of(const Visitor& viewer) {
  Texts texts;
  for (const M& each : viewer.events().all<M>()) {
    texts.emplace_back(proto::as_text(each.payload.data));
  }
  return texts;
}

void cut_text_to_display(Run& run) {
  run.needs("rfb.cut-text.latin-1");
  Copier viewer{run};
  viewer.send(ClientCutText{proto::as_bytes(viewer.label + "caf\xE9\nend")});
  viewer.expect_pasted("café\nend");
}

void cut_text_from_display(Run& run) {
  Copier viewer{run};
  viewer.selections.copy(viewer.label + "café\nend");
  viewer.expect("caf\xE9\nend", [&] { return payloads_of<ServerCutText>(viewer); });
}

/// Answers each of the server's messages with that action for text.
void on_clipboard_action(Visitor& viewer, std::uint8_t action,
                         const std::function<void()>& answer) {
  viewer.on_event = [=](const Event& event) {
    const auto* message = std::get_if<ClipboardAction<Side::server>>(&event);
    if (message != nullptr && message->action == action &&
        (message->formats & clipboard::text) != 0) {
      answer();
    }
  };
}

void clipboard_to_display(Run& run) {
  run.needs("rfb.clipboard.provide");
  Copier viewer{run};
  negotiate_clipboard(viewer, clipboard::notify | clipboard::provide);
  const std::string text = viewer.label + "日本語 é" + '\0';
  on_clipboard_action(viewer, clipboard::request, [&viewer, text] { provide_text(viewer, text); });
  viewer.send(ClipboardAction<Side::client>{clipboard::notify, clipboard::text});
  if (viewer.conversation().clipboard_terms(Side::server).unasked_text_bytes >= text.size()) {
    provide_text(viewer, text);
  }
  viewer.expect_pasted("日本語 é");
}

void clipboard_from_display(Run& run) {
  run.needs("rfb.clipboard.text");
  Copier viewer{run};
  negotiate_clipboard(viewer, clipboard::request);
  viewer.barrier();
  on_clipboard_action(viewer, clipboard::notify, [&viewer] {
    viewer.send(ClipboardAction<Side::client>{clipboard::request, clipboard::text});
  });
  viewer.selections.copy(viewer.label + "日本語 é\nend");
  viewer.expect(std::string{"日本語 é\r\nend"} + '\0',
                [&] { return payloads_of<ClipboardData>(viewer); });
}

/// A cursor over grey with its hotspot in the middle, since a server may crop or pad it.
Picture mounted(proto::PictureView pixels, proto::Point hotspot, bool outline_only) {
  constexpr int side = 32;
  Picture picture{{side, side}};
  fill(picture.view(), 0x808080);
  for_each_tile(pixels.bounds(), {1, 1}, [&](Rect at) {
    const Pixel colour = pixels.at(at.x, at.y);
    const Rect place{at.x - hotspot.x + side / 2, at.y - hotspot.y + side / 2, 1, 1};
    if (colour >> 31 == 0 || !picture.bounds().contains(place)) return;
    picture.view().at(place.x, place.y) = outline_only ? 0 : colour;
  });
  return picture;
}

std::size_t count_unlike(const Picture& a, const Picture& b) {
  // What a display of 15 or 16 bits may round away.
  constexpr Tolerance rounding{9, 9, 9};
  std::size_t count = 0;
  for_each_tile(a.bounds(), {1, 1}, [&](Rect at) {
    if (!alike(a.colour(at.x, at.y), b.colour(at.x, at.y), rounding)) ++count;
  });
  return count;
}

Test shows_cursor(Encoding encoding, const std::string& builds_on) {
  return [=](Run& run) {
    canvas_of(run);
    run.needs_support(builds_on);
    Watcher viewer{run, {Encoding::raw, encoding}};
    // A server may draw the cursor itself while the pointer is not where this viewer put it.
    viewer.send(PointerEvent{0, viewer.canvas.pointer()});
    viewer.barrier();
    const display::Cursor cursor = display::test_cursor(++run.patterns_drawn);
    // Servers reduce an X cursor to black and white.
    const bool outline_only = encoding == Encoding::x_cursor;
    const Picture expected = mounted(cursor.picture.view(), cursor.hotspot, outline_only);
    const Mark since = viewer.mark();
    viewer.canvas.show(cursor);
    std::optional<Picture> latest;
    const auto is_right = [&] {
      for (const CursorImage& each : viewer.events().all<CursorImage>(since)) {
        if (!each.size.empty()) latest = mounted(each.pixels, each.hotspot, outline_only);
      }
      return latest && count_unlike(*latest, expected) == 0;
    };
    if (viewer.watch_optional(is_right)) return;
    skip_unless(latest.has_value(), "the server does not send the display's cursor");
    throw Fault{"the display's cursor, of 13x11 pixels with its hotspot at 3,2",
                fmt::format("one in which {} pixels differ", count_unlike(*latest, expected)),
                reports::pictures_of(expected.view(), latest->view())};
  };
}

void bell(Run& run) {
  Watcher viewer{run};
  viewer.canvas.ring();
  skip_unless(viewer.watch_optional([&] { return viewer.events().first<Bell>() != nullptr; }),
              "the server does not pass the bell on");
  viewer.barrier();
}

}  // namespace

void add_display_extra_cases(Cases& cases) {
  const auto section = [&](std::string_view group, std::string_view title) {
    return Section{cases, fmt::format("rfb.display{}", group), fmt::format("rfbproto, {}", title)};
  };
  const std::size_t first = cases.size();
  section(".cut-text", "ClientCutText")
      .must("to-display", "The client's text is read as Latin-1.", cut_text_to_display);
  section(".cut-text", "ServerCutText")
      .must("from-display", "Copied text is sent in Latin-1, with LF at a line's end.",
            cut_text_from_display);
  const Section extended = section(".clipboard", "Extended Clipboard Pseudo-Encoding");
  extended.must("to-display", "The client's text is read as UTF-8.", clipboard_to_display);
  extended.must("from-display", "Copied text is sent in UTF-8, with CR LF and a final NUL.",
                clipboard_from_display);

  const std::string rule = "The cursor has the shape, colours and hotspot of the display's.";
  section(".cursor", "Cursor Pseudo-encoding")
      .must("shape", rule, shows_cursor(Encoding::cursor, "rfb.cursor.shape"));
  section(".cursor", "X Cursor Pseudo-encoding")
      .must("x-cursor", "The cursor has the outline and hotspot of the display's.",
            shows_cursor(Encoding::x_cursor, "rfb.cursor.x-cursor"));
  section(".cursor", "Cursor With Alpha Pseudo-encoding")
      .must("alpha", rule, shows_cursor(Encoding::cursor_with_alpha, "rfb.cursor.alpha"));
  section(".cursor", "VMware Cursor Pseudo-encoding")
      .must("vmware", rule, shows_cursor(Encoding::vmware_cursor, "rfb.cursor.vmware"));
  section("", "Bell").must("bell", "The bell is a message of one byte.", bell);
  for (Case& each : std::span{cases}.subspan(first)) each.intrusive();
}

}  // namespace deskproto::rfb::server_cases
