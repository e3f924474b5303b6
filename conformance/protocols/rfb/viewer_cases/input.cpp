// What a person's keys and clicks become.

#include <fmt/ranges.h>
#include <xkbcommon/xkbcommon-keysyms.h>

#include <algorithm>

#include "conformance/display/input_watch.hpp"
#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
using proto::Point;
using Keysyms = std::vector<std::uint32_t>;

constexpr const char* first_key_case = "viewer.key.letters";
constexpr const char* first_pointer_case = "viewer.pointer.position";

/// Types into the viewer's window, and reads what the viewer sends.
class Keyboard {
 public:
  explicit Keyboard(Run& run, bool by_scancode = false)
      : user_{run.user()}, session_{open(run, by_scancode)}, since_{session_.mark()} {}

  /// Presses the keys in order, and releases them the other way round.
  void chord(const Keysyms& keysyms) {
    for (const std::uint32_t keysym : keysyms) press(keysym, true);
    for (std::size_t left = keysyms.size(); left > 0; --left) press(keysyms[left - 1], false);
  }
  void tap(const Keysyms& keysyms) {
    for (const std::uint32_t keysym : keysyms) chord({keysym});
  }
  void press(std::uint32_t keysym, bool down) {
    skip_unless(user_.has_key(keysym),
                "the display's keyboard has no " + display::keysym_name(keysym), unjudged::cases);
    user_.key(keysym, down);
  }

  std::vector<QemuKeyEvent> so_far() const {
    std::vector<QemuKeyEvent> keys;
    for (Mark place = since_; place < session_.mark(); ++place) {
      proto::match(
          session_.events()[place],
          [&](const KeyEvent& key) { keys.push_back({key.down, key.keysym}); },
          [&](const QemuKeyEvent& key) { keys.push_back(key); });
    }
    return keys;
  }

  /// All that was sent for the keys so far. One more key shows where that ends.
  std::vector<QemuKeyEvent> finish() {
    tap({XKB_KEY_z});
    const auto is_last = [](const QemuKeyEvent& key) { return key.keysym == XKB_KEY_z; };
    session_.wait_open([&] { return std::ranges::count_if(so_far(), is_last) > 0; },
                       session_.timeout() / 4);
    std::vector<QemuKeyEvent> keys = so_far();
    skip_unless(!keys.empty(), "the viewer sends no keys; it may be view-only");
    keys.erase(std::ranges::find_if(keys, is_last), keys.end());
    return keys;
  }

  Session& session() { return session_; }

 private:
  static Session& open(Run& run, bool by_scancode) {
    run.needs("viewer.display.picture");
    run.needs_support(first_key_case);
    Session& session =
        by_scancode ? run.viewer_with({Encoding::qemu_key}) : run.viewer({Encoding::qemu_key});
    if (by_scancode) session.announce(Encoding::qemu_key);
    session.enter();
    // A page takes the keyboard only once it has been clicked.
    for (const bool down : {true, false}) run.user().button(1, down);
    session.pause(session.grace() / 20);
    return session;
  }

  display::User& user_;
  Session& session_;
  Mark since_;
};

std::string names_of(const Keysyms& keysyms) {
  std::vector<std::string> names;
  for (const std::uint32_t keysym : keysyms) names.push_back(display::keysym_name(keysym));
  return names.empty() ? "nothing" : fmt::format("{}", fmt::join(names, " "));
}

/// Shift is only a hint, so a viewer need not send it.
void require_presses(Keyboard& keyboard, const Keysyms& expected) {
  Keysyms pressed;
  for (const QemuKeyEvent& key : keyboard.finish()) {
    if (key.down && key.keysym != XKB_KEY_Shift_L) pressed.push_back(key.keysym);
  }
  require(pressed == expected, "presses of " + names_of(expected), names_of(pressed));
}

Test taps(const Keysyms& keysyms) {
  return [keysyms](Run& run) {
    Keyboard keyboard{run};
    keyboard.tap(keysyms);
    require_presses(keyboard, keysyms);
  };
}

Test chord_gives(const Keysyms& keysyms, const Keysyms& expected) {
  return [=](Run& run) {
    Keyboard keyboard{run};
    keyboard.chord(keysyms);
    require_presses(keyboard, expected);
  };
}

void releases(Run& run) {
  Keyboard keyboard{run};
  keyboard.chord({XKB_KEY_Control_L, XKB_KEY_e});
  keyboard.tap({XKB_KEY_k});
  Keysyms held;
  for (const QemuKeyEvent& key : keyboard.finish()) {
    std::erase(held, key.keysym);
    if (key.down) held.push_back(key.keysym);
  }
  require(held.empty(), "a release of each key", "none for " + names_of(held));
}

void repeats(Run& run) {
  Keyboard keyboard{run};
  keyboard.press(XKB_KEY_r, true);
  const auto presses = [&] {
    return std::ranges::count(keyboard.so_far(), true, &QemuKeyEvent::down);
  };
  const bool repeated =
      keyboard.session().wait_open([&] { return presses() >= 3; }, run.timeout / 4);
  const auto ups = std::ssize(keyboard.so_far()) - presses();
  keyboard.press(XKB_KEY_r, false);
  keyboard.finish();
  skip_unless(repeated, "the key does not repeat; the display may have that turned off");
  require(ups == 0, "only presses while the key is held", "releases between them");
}

Test scancodes(const std::vector<std::pair<std::uint32_t, std::uint32_t>>& codes) {
  return [codes](Run& run) {
    run.needs_support("viewer.key.scancode");
    Keyboard keyboard{run, true};
    for (const auto& [keysym, code] : codes) keyboard.tap({keysym});
    const std::vector<QemuKeyEvent> keys = keyboard.finish();
    for (const auto& [keysym, code] : codes) {
      const auto key = std::ranges::find(keys, keysym, &QemuKeyEvent::keysym);
      skip_unless(key != keys.end() && key->scancode != 0,
                  "the viewer sends no code for " + display::keysym_name(keysym));
      require(key->scancode == code,
              fmt::format("code {:#x} for {}", code, display::keysym_name(keysym)),
              fmt::format("{:#x}", key->scancode));
    }
  };
}

/// Moves and clicks over the viewer's window, and reads what the viewer sends.
class Mouse {
 public:
  explicit Mouse(Run& run, bool with_extended_buttons = false)
      : user_{run.user()}, session_{open(run, with_extended_buttons)}, window_{session_.window()} {
    reach({window_.shown.width / 2 - 9, window_.shown.height / 2});
    since_ = session_.mark();
  }

  proto::Size shown() const { return window_.shown; }
  void click(int button) {
    for (const bool down : {true, false}) user_.button(button, down);
  }
  void button(int number, bool down) { user_.button(number, down); }

  /// Moves there, and gives the viewer's word for it.
  PointerEvent reach(Point target) {
    const Mark since = session_.mark();
    const int allowed = window_.is_scaled() ? 2 + window_.shown.width / window_.area.width : 0;
    const auto has_arrived = [&] {
      const auto events = session_.events().all<PointerEvent>(since);
      return !events.empty() && std::abs(events.back().position.x - target.x) <= allowed &&
             std::abs(events.back().position.y - target.y) <= allowed;
    };
    user_.move(window_.place_of(target));
    // Some viewers keep the first move over their window to themselves.
    if (!session_.wait_open(has_arrived, session_.grace() / 4)) {
      for (const int step : {-5, 0}) user_.move(window_.place_of({target.x, target.y + step}));
    }
    const bool arrived = session_.wait_open(has_arrived, session_.timeout() / 4);
    const auto events = session_.events().all<PointerEvent>(since);
    skip_unless(!events.empty(), "the viewer does not send the pointer; it may be view-only");
    require(arrived, fmt::format("the pointer at {},{}", target.x, target.y),
            fmt::format("at {},{}", events.back().position.x, events.back().position.y));
    return events.back();
  }

  /// Each mask of buttons that differs from the one before.
  std::vector<unsigned> masks() {
    reach({window_.shown.width / 2 + 20, window_.shown.height / 2 + 9});
    std::vector<unsigned> changes;
    for (const PointerEvent& event : session_.events().all<PointerEvent>(since_)) {
      if (event.buttons != (changes.empty() ? 0 : changes.back())) changes.push_back(event.buttons);
    }
    return changes;
  }

 private:
  static Session& open(Run& run, bool is_extended) {
    constexpr Encoding extension = Encoding::extended_mouse_buttons;
    run.needs("viewer.display.picture");
    run.needs_support(first_pointer_case);
    Session& session = is_extended ? run.viewer_with({extension}) : run.viewer({extension});
    if (is_extended) session.announce(extension);
    session.enter();
    return session;
  }

  display::User& user_;
  Session& session_;
  Window window_;
  Mark since_ = 0;
};

std::string describe_masks(const std::vector<unsigned>& masks) {
  return masks.empty() ? "no button" : fmt::format("button masks {:#x}", fmt::join(masks, ", "));
}

struct Clicks {
  std::vector<int> buttons;
  bool is_optional = false;
  bool is_extended = false;
};

Test clicks(const Clicks& wanted) {
  return [wanted](Run& run) {
    if (wanted.buttons.front() > 1) run.needs("viewer.pointer.buttons");
    Mouse mouse{run, wanted.is_extended};
    std::vector<unsigned> expected;
    for (const int button : wanted.buttons) {
      mouse.click(button);
      expected.insert(expected.end(), {1U << (button - 1), 0});
      // A browser merges steps of the wheel that come within one frame.
      run.pause(run.grace() / 20);
    }
    // A viewer may make several steps of one turn of the wheel.
    std::vector<unsigned> seen;
    for (const unsigned mask : mouse.masks()) {
      const bool is_again = wanted.buttons.front() > 3 && seen.size() >= 2 && seen.back() == 0 &&
                            seen.end()[-2] == mask;
      is_again ? seen.pop_back() : seen.push_back(mask);
    }
    skip_unless(!wanted.is_optional || !seen.empty(), "the viewer does not pass these buttons on");
    require(seen == expected, describe_masks(expected), describe_masks(seen));
  };
}

void positions(Run& run) {
  Mouse mouse{run};
  const auto [width, height] = mouse.shown();
  // The very edge is left to the viewer's own controls.
  for (const Point target :
       {Point{width - 4, height - 4}, {3, height - 4}, {width / 3, height * 3 / 5}})
    mouse.reach(target);
}

void drags(Run& run) {
  run.needs("viewer.pointer.buttons");
  Mouse mouse{run};
  mouse.button(1, true);
  const unsigned held =
      mouse.reach({mouse.shown().width / 4, mouse.shown().height * 3 / 4}).buttons;
  mouse.button(1, false);
  require(held == 1, "button mask 0x1 while the pointer moves", describe_masks({held}));
}

void back_button(Run& run) {
  run.user();
  const bool knows_marker = run.viewer().lists(Encoding::extended_mouse_buttons);
  if (!knows_marker) return clicks({{8}, true})(run);
  Mouse mouse{run};
  mouse.click(8);
  const std::vector<unsigned> masks = mouse.masks();
  require(masks.empty(), "a top bit of 0 until the server has announced ExtendedMouseButtons",
          describe_masks(masks));
}

/// Input is lost if the window moves away under it, so such a case has a second try.
void repeat_if_moved(Cases& cases, std::size_t first) {
  for (engine::Case& each : std::span{cases}.subspan(first)) {
    each.test = [test = each.test](engine::Run& run) {
      try {
        test(run);
      } catch (const Skip&) {
        Session* session = dynamic_cast<Run&>(run).last_viewer();
        if (session == nullptr || !session->has_window_moved()) throw;
        test(run);
      }
    };
  }
}

}  // namespace

void add_input_cases(Cases& cases) {
  const std::size_t first = cases.size();
  const Section key{cases, "viewer.key", "rfbproto, KeyEvent"};
  key.must("letters", "A key is sent as its keysym.", taps({'d', 'e', 's', 'k', '7'}));
  key.must("release", "A key's release is sent too.", releases);
  key.must("named", "Keys such as Return, Home and the arrows have their keysyms.",
           taps({XKB_KEY_Return, XKB_KEY_BackSpace, XKB_KEY_Tab, XKB_KEY_Escape, XKB_KEY_Delete,
                 XKB_KEY_Home, XKB_KEY_Page_Down, XKB_KEY_Left, XKB_KEY_Up, XKB_KEY_F2}));
  key.should("upper-case", "A shifted letter is sent as the keysym of its capital.",
             chord_gives({XKB_KEY_Shift_L, 'a'}, {'A'}));
  key.should("control", "Control and a letter are sent as those two keys.",
             chord_gives({XKB_KEY_Control_L, 'a'}, {XKB_KEY_Control_L, 'a'}));
  key.should("shift-tab", "Shift and Tab are sent as a shifted Tab, and not as ISO_Left_Tab.",
             chord_gives({XKB_KEY_Shift_L, XKB_KEY_Tab}, {XKB_KEY_Tab}));
  key.should("repeat", "A key that is held repeats as presses, with no releases between.", repeats);

  const Section pointer{cases, "viewer.pointer", "rfbproto, PointerEvent"};
  pointer.must("position", "The position is that of the framebuffer's pixel under the pointer.",
               positions);
  pointer.must("buttons", "The left, middle and right buttons are bits 0, 1 and 2.",
               clicks({{1, 2, 3}}));
  pointer.must("drag", "A button's bit stays set while it is held.", drags);
  pointer.must("wheel", "A step of the wheel is a press and a release of button 4 or 5.",
               clicks({{4, 5}, true}));
  pointer.must("sideways", "A step sideways is one of button 6 or 7.", clicks({{6, 7}, true}));
  pointer.must("back",
               "The top bit is the back button, unless the viewer lists ExtendedMouseButtons.",
               back_button);
  repeat_if_moved(cases, first);
}

void add_extended_input_cases(Cases& cases) {
  const std::size_t first = cases.size();
  const Section key{cases, "viewer.key", "rfbproto, QEMU Extended Key Event Message"};
  key.must("scancode", "A key's code is its XT scancode, with the top bit for the prefix 0xe0.",
           scancodes({{'a', 0x1E}, {XKB_KEY_Return, 0x1C}, {XKB_KEY_Right, 0xCD}}));
  key.must("pause", "Pause has the code 0xc6.", scancodes({{XKB_KEY_Pause, 0xC6}}));
  key.should("print", "Print has the code 0x54.", scancodes({{XKB_KEY_Print, 0x54}}));
  Section{cases, "viewer.pointer", "rfbproto, PointerEvent"}.must(
      "extended", "Once they are announced, back and forward are the bits of a further byte.",
      clicks({{8, 9}, true, true}));
  repeat_if_moved(cases, first);
}

}  // namespace deskproto::rfb::viewer_cases
