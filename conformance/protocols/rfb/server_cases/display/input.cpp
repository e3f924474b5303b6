// Keys and the pointer, as they arrive on the display.

#include <xkbcommon/xkbcommon-keysyms.h>

#include <algorithm>
#include <set>

#include "conformance/display/input_watch.hpp"
#include "conformance/protocols/rfb/server_cases/display/watcher.hpp"

namespace deskproto::rfb::server_cases {
namespace {

using namespace proto::rfb;
using display::Click;
using display::Key;
using proto::Point;
using Keysyms = std::vector<std::uint32_t>;

constexpr const char* first_key_case = "rfb.display.key.letters";
constexpr const char* first_pointer_case = "rfb.display.pointer.position";
/// It follows each key, so that a missing one shows without a timeout.
constexpr std::uint32_t separator = XKB_KEY_space;

bool is_modifier(std::uint32_t keysym) {
  return (keysym >= XKB_KEY_Shift_L && keysym <= XKB_KEY_Hyper_R) || keysym == XKB_KEY_Num_Lock ||
         keysym == XKB_KEY_Mode_switch ||
         (keysym >= XKB_KEY_ISO_Lock && keysym <= XKB_KEY_ISO_Level5_Lock);
}

std::string spell(const Key& key) {
  const bool back_tab =
      key.keysym == XKB_KEY_ISO_Left_Tab || (key.keysym == XKB_KEY_Tab && key.shift);
  return (key.control ? "Control+" : "") +
         (back_tab ? "Shift+Tab" : display::keysym_name(key.keysym));
}

std::string spell(const std::vector<Click>& clicks) {
  std::string text;
  for (const Click& each : clicks) {
    text += fmt::format("{}{} {} at {},{}", text.empty() ? "" : ", ", each.button,
                        each.down ? "down" : "up", each.position.x, each.position.y);
  }
  return text.empty() ? "no button" : "button " + text;
}

/// A viewer, and the application that gets its input.
class Operator : public Watcher {
 public:
  Operator(Run& run, const std::string& builds_on) : Watcher{run}, input{canvas.name()} {
    run.needs_support(builds_on);
    skip_unless(input.has_grabs(), "another program holds the display's keyboard or pointer",
                unjudged::cases);
  }

  bool sees(const Condition& done) {
    return watch(
        [&] {
          input.read();
          return done();
        },
        timeout());
  }

  display::InputWatch input;
};

class Typist : public Operator {
 public:
  explicit Typist(Run& run) : Operator{run, first_key_case} {
    run.needs("rfb.input.key");
    // TigerVNC presses Caps Lock to type a capital, and leaves it on.
    input.set_caps_lock(false);
  }
  ~Typist() override {
    try {
      input.set_caps_lock(had_caps_lock_);
    } catch (const Failure&) {  // NOLINT(bugprone-empty-catch): the display is gone.
    }
  }

  void tap(const Keysyms& keysyms) {
    for (const std::uint32_t each : keysyms) {
      send(KeyEvent{true, each}, KeyEvent{false, each});
      separate();
    }
  }

  void tap_with(std::uint32_t modifier, const Keysyms& keysyms) {
    send(KeyEvent{true, modifier});
    tap(keysyms);
    send(KeyEvent{false, modifier});
  }

  /// Waits until the server has typed all that was sent, as it would have between a person's keys.
  void separate() {
    const auto spaces = [&] {
      return std::ranges::count_if(
          input.keys, [](const Key& key) { return key.keysym == separator && !key.down; });
    };
    const auto before = spaces();
    send(KeyEvent{true, separator}, KeyEvent{false, separator});
    const bool arrived = sees([&] { return spaces() > before; });
    skip_unless(!input.keys.empty(), "no key arrives; the server may be view-only", "keys");
    require(arrived, "a space, pressed and released", "other keys only");
    barrier();
  }

  /// The names of the keys that were pressed, less modifiers and what the display repeated.
  std::string typed() {
    separate();
    std::string names;
    std::string previous;
    for (const Key& key : input.keys) {
      if (!key.down || key.keysym == separator || is_modifier(key.keysym)) continue;
      if (std::exchange(previous, spell(key)) == spell(key)) continue;
      names += (names.empty() ? "" : " ") + previous;
    }
    return names;
  }

  void expect(const std::string& names) {
    const std::string seen = typed();
    require(seen == names, names, seen.empty() ? "no such key" : seen);
  }

 private:
  bool had_caps_lock_ = input.caps_lock();
};

Test types(const Keysyms& keysyms) {
  return [=](Run& run) {
    std::string names;
    for (const std::uint32_t each : keysyms) {
      names += (names.empty() ? "" : " ") + spell(Key{.keysym = each});
    }
    Typist typist{run};
    typist.tap(keysyms);
    typist.expect(names);
  };
}

void releases(Run& run) {
  Typist typist{run};
  typist.tap_with(XKB_KEY_Shift_L, {'Q'});
  typist.tap({'w'});
  std::set<std::uint8_t> held;
  const auto all_released = [&] {
    typist.input.read();
    for (const Key& key : typist.input.keys) {
      held.erase(key.code);
      if (key.down) held.insert(key.code);
    }
    return held.empty();
  };
  if (typist.watch_optional(all_released)) return;
  const Key& stuck = *std::ranges::find(typist.input.keys, *held.begin(), &Key::code);
  throw Fault{"a release for each press", spell(stuck) + " stays down"};
}

void shift_is_a_hint(Run& run) {
  Typist typist{run};
  typist.tap({'#'});
  typist.tap_with(XKB_KEY_Shift_L, {'3', '/'});
  typist.expect("numbersign 3 slash");
}

void caps_lock(Run& run) {
  run.needs("rfb.display.key.upper-case");
  Typist typist{run};
  typist.tap({XKB_KEY_Caps_Lock, 'a', 'B', XKB_KEY_Caps_Lock});
  typist.expect("a B");
}

void control(Run& run) {
  Typist typist{run};
  typist.tap_with(XKB_KEY_Control_L, {'a'});
  typist.tap({'b'});
  typist.expect("Control+a b");
}

void scancodes(Run& run) {
  run.needs("rfb.input.qemu-key");
  Typist typist{run};
  typist.negotiate(Encoding::qemu_key);
  // Keys that are the same on every layout: one with a code of one byte, and one with two.
  for (const auto& [keysym, code] : {std::pair{XKB_KEY_Escape, 0x01U}, {XKB_KEY_Right, 0xCDU}}) {
    for (const bool down : {true, false}) {
      typist.send(QemuKeyEvent{down, static_cast<std::uint32_t>(keysym), code});
    }
  }
  typist.expect("Escape Right");
}

class Mouse : public Operator {
 public:
  explicit Mouse(Run& run) : Operator{run, first_pointer_case} { run.needs("rfb.input.pointer"); }

  /// Moves, and then changes the buttons.
  void set(std::uint16_t buttons, Point position) {
    const bool extended = is_extended();
    send(PointerEvent{buttons_, position, extended}, PointerEvent{buttons, position, extended});
    for (int button = 1; button <= 16; ++button) {
      const unsigned bit = 1U << (button - 1);
      if (((buttons ^ buttons_) & bit) != 0)
        due_.push_back({(buttons & bit) != 0, button, position});
    }
    buttons_ = buttons;
  }

  void click(int button, Point position) {
    skip_unless(button <= input.button_count(),
                fmt::format("the display's pointer has no button {}", button));
    set(static_cast<std::uint16_t>(1U << (button - 1)), position);
    set(0, position);
  }

  /// A last move, to where the pointer has not been, shows that all before it has been dealt with.
  void judge() {
    const Point last{picture().size().width / 2 + 1, picture().size().height / 2 + 1};
    set(0, last);
    sees([&] {
      const bool as_many = input.clicks.size() >= due_.size();
      return (as_many && input.clicks != due_) ||
             (!input.moves.empty() && input.moves.back() == last);
    });
    skip_unless(!input.moves.empty() || !input.clicks.empty(),
                "the pointer does not move; the server may be view-only", "the pointer");
    const bool is_rare = due_.front().button > last_wheel_button && !is_extended();
    skip_unless(!is_rare || !input.clicks.empty(), "the server does not pass this button on");
    require(input.clicks == due_, spell(due_), spell(input.clicks));
  }

 private:
  static constexpr int last_wheel_button = 5;

  bool is_extended() const {
    return conversation().announced().contains(Encoding::extended_mouse_buttons);
  }

  std::uint16_t buttons_ = 0;
  std::vector<Click> due_;
};

constexpr Point somewhere{40, 50};

void positions(Run& run) {
  Mouse mouse{run};
  const proto::Size size = mouse.picture().size();
  for (const Point each : {somewhere, Point{0, 0}, Point{size.width - 1, size.height - 1}}) {
    mouse.click(1, each);
  }
  mouse.judge();
}

Test clicks(const std::vector<int>& buttons, bool extended = false) {
  return [=](Run& run) {
    Mouse mouse{run};
    if (extended) {
      run.needs("rfb.input.extended-buttons");
      mouse.negotiate(Encoding::extended_mouse_buttons);
    }
    for (const int button : buttons) mouse.click(button, somewhere);
    mouse.judge();
  };
}

void drag(Run& run) {
  run.needs("rfb.display.pointer.buttons");
  Mouse mouse{run};
  mouse.set(0b001, somewhere);
  mouse.set(0b101, {60, 55});
  mouse.set(0b100, {80, 45});
  mouse.set(0b000, {100, 60});
  mouse.judge();
}

Test follows_leds(Encoding encoding, const std::string& builds_on) {
  return [=](Run& run) {
    Operator viewer{run, builds_on};
    viewer.list({Encoding::raw, encoding});
    viewer.barrier();
    const auto states = [&] { return viewer.events().all<LedState>(); };
    skip_unless(!states().empty(), fmt::format("the server sends no {}", name_of(encoding)));
    const bool at_first = viewer.input.caps_lock();
    for (const bool on : {!at_first, at_first}) {
      viewer.input.set_caps_lock(on);
      const bool changed = viewer.input.caps_lock() == on;
      const auto told = [&] { return ((states().back().leds & LedState::caps_lock) != 0) == on; };
      if (changed && viewer.sees(told)) continue;
      viewer.input.set_caps_lock(at_first);
      skip_unless(changed, "the display has no light for Caps Lock");
      throw Fault{fmt::format("bit 2 {}, as Caps Lock is now", on ? "set" : "clear"),
                  fmt::format("the last state is {:#x}", states().back().leds)};
    }
  };
}

}  // namespace

void add_display_input_cases(Cases& cases) {
  const std::size_t first = cases.size();
  const Section key{cases, "rfb.display.key", "rfbproto, KeyEvent"};
  key.must("letters", "Letters arrive as sent, in order.", types({'d', 'e', 's', 'k'}));
  key.must("release", "A key that is released does not stay down.", releases);
  key.must("named", "Keys such as Return, Home and F1 arrive as themselves.",
           types({XKB_KEY_BackSpace, XKB_KEY_Tab, XKB_KEY_Return, XKB_KEY_Escape, XKB_KEY_Insert,
                  XKB_KEY_Delete, XKB_KEY_Home, XKB_KEY_End, XKB_KEY_Page_Up, XKB_KEY_Page_Down,
                  XKB_KEY_Left, XKB_KEY_Up, XKB_KEY_Right, XKB_KEY_Down, XKB_KEY_F1, XKB_KEY_F12}));
  key.should("upper-case", "A capital arrives as one, though Shift was not sent.",
             types({'A', 'a', 'Z'}));
  key.should("shift", "Shift is only a hint: the keysym decides the character.", shift_is_a_hint);
  key.should("caps-lock", "Caps Lock does not change a letter's case.", caps_lock);
  key.should("control", "Control modifies the keys that are pressed while it is down.", control);
  key.should("left-tab", "ISO_Left_Tab means Tab with Shift.", types({XKB_KEY_ISO_Left_Tab}));
  Section{cases, "rfb.display.key", "rfbproto, QEMU Extended Key Event Message"}.must(
      "scancode", "Keys with XT codes of one and of two bytes arrive.", scancodes);

  const Section pointer{cases, "rfb.display.pointer", "rfbproto, PointerEvent"};
  pointer.must("position", "A click lands where it was aimed, even in a corner.", positions);
  pointer.must("buttons", "Bits 1 and 2 are the middle and right buttons.", clicks({2, 3}));
  pointer.must("drag", "A button stays down while the pointer moves, and others change.", drag);
  pointer.should("wheel", "Each step of the wheel arrives, up and down.", clicks({4, 4, 5}));
  pointer.should("sideways", "Bits 5 and 6 scroll left and right.", clicks({6, 7}));
  pointer.should("back", "Bit 7 is the back button.", clicks({8}));
  pointer.must("extended", "The extended mask holds the back and forward buttons.",
               clicks({8, 9}, true));

  Section{cases, "rfb.display.leds", "rfbproto, QEMU LED State Pseudo-encoding"}.must(
      "qemu", "A change of Caps Lock at the server is sent.",
      follows_leds(Encoding::qemu_leds, "rfb.input.qemu-leds"));
  Section{cases, "rfb.display.leds", "rfbproto, VMware LED State Pseudo-encoding"}.should(
      "vmware", "A change of Caps Lock at the server is sent.",
      follows_leds(Encoding::vmware_leds, "rfb.input.vmware-leds"));
  for (Case& each : std::span{cases}.subspan(first)) each.intrusive();
}

}  // namespace deskproto::rfb::server_cases
