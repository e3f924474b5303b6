#include <set>

#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/input/keymap.hpp"
#include "reference_server/input/scancodes.hpp"
#include "reference_server/input/spare_keys.hpp"
#include "reference_server/screen/clipboard_text.hpp"
#include "tests/catch.hpp"

namespace deskproto::server::x11 {
namespace {

using namespace input;
using namespace std::string_literals;

constexpr Modifiers shift = XCB_MOD_MASK_SHIFT;
constexpr Modifiers caps_lock = XCB_MOD_MASK_LOCK;
constexpr Modifiers control = XCB_MOD_MASK_CONTROL;
constexpr Modifiers alt = XCB_MOD_MASK_1;
constexpr Modifiers num_lock = XCB_MOD_MASK_2;
constexpr Modifiers level3 = XCB_MOD_MASK_5;

Keymap layout(const char* name, const char* variant = "") {
  const std::unique_ptr<xkb_context, Deleter<xkb_context_unref>> context{
      xkb_context_new(XKB_CONTEXT_NO_ENVIRONMENT_NAMES)};
  const xkb_rule_names names{"evdev", "pc105", name, variant, ""};
  xkb_keymap* keymap =
      xkb_keymap_new_from_names(context.get(), &names, XKB_KEYMAP_COMPILE_NO_FLAGS);
  REQUIRE(keymap != nullptr);
  return Keymap{keymap};
}

KeyboardState holding(Modifiers modifiers) { return {.held = modifiers, .releasable = modifiers}; }

TEST_CASE("modifiers are pressed or lifted to reach a character") {
  const Keymap us = layout("us");
  CHECK(us.plan('a', {}) == Keystroke{38});
  CHECK(us.plan('A', holding(shift)) == Keystroke{38});
  CHECK(us.plan('#', {}) == Keystroke{.key = 12, .press = shift});
  CHECK(us.plan('/', holding(shift)) == Keystroke{.key = 61, .release = shift});
  CHECK(us.plan('(', {}) == Keystroke{.key = 18, .press = shift});
  const Keymap de = layout("de");
  CHECK(de.plan('@', holding(level3)) == Keystroke{24});
  CHECK(de.plan('@', holding(shift)) == Keystroke{.key = 24, .press = level3, .release = shift});
  CHECK(de.plan('q', holding(level3)) == Keystroke{.key = 24, .release = level3});
}

TEST_CASE("a modifier that someone holds at the real keyboard cannot be lifted") {
  CHECK(!layout("us").plan(';', {.held = shift}));
}

TEST_CASE("locks are lifted rather than undone with Shift") {
  const Keymap us = layout("us");
  CHECK(us.plan('A', {.locked = caps_lock}) == Keystroke{38});
  CHECK(us.plan('a', {.held = control, .locked = caps_lock}) ==
        Keystroke{.key = 38, .toggle_locks = caps_lock});
  CHECK(us.plan(XKB_KEY_KP_1, {}) == Keystroke{.key = 87, .toggle_locks = num_lock});
  CHECK(us.plan(XKB_KEY_KP_End, {.locked = num_lock}) ==
        Keystroke{.key = 87, .toggle_locks = num_lock});
  CHECK(layout("fr").plan(XKB_KEY_eacute, {.locked = caps_lock}) ==
        Keystroke{.key = 11, .toggle_locks = caps_lock});
}

TEST_CASE("named keys keep the modifiers that are held") {
  const Keymap us = layout("us");
  CHECK(us.plan(XKB_KEY_Tab, holding(shift)) == Keystroke{23});
  CHECK(us.plan(XKB_KEY_ISO_Left_Tab, {}) == Keystroke{.key = 23, .press = shift});
  CHECK(us.plan(XKB_KEY_F1, holding(control | alt)) == Keystroke{67});
  CHECK(us.plan(XKB_KEY_Alt_L, holding(shift)) == Keystroke{64});
  CHECK(us.plan(XKB_KEY_Meta_L, {}) == Keystroke{64});
  CHECK(layout("de").plan(XKB_KEY_Alt_R, {}) == Keystroke{64});
}

TEST_CASE("other groups and the fifth level are reached") {
  const Keymap both = layout("us,ru");
  CHECK(both.plan(XKB_KEY_Cyrillic_ef, {}) == Keystroke{.key = 38, .group = 1});
  CHECK(both.plan('a', {.group = 1}) == Keystroke{.key = 38, .group = 0});
  CHECK(both.plan('1', {.group = 1}) == Keystroke{10});
  const Keymap canadian = layout("ca", "multix");
  const auto stroke = canadian.plan(XKB_KEY_oe, {});
  REQUIRE(stroke);
  CHECK(stroke->key == 26);
  CHECK(canadian.key_for(stroke->press) != 0);
}

TEST_CASE("a character's Unicode keysym finds the key of its traditional one") {
  const Keymap de = layout("de");
  CHECK(de.plan(0x0100'20AC, {}) == Keystroke{.key = 26, .press = level3});
  CHECK(de.plan(0x0100'0061, {}) == Keystroke{38});
  CHECK(!de.plan(0x0100'4E00, {}));
}

TEST_CASE("scancodes name the keys that Linux gives them") {
  const Keymap us = layout("us");
  // For the keys of the first PC, a keycode is the scancode plus 8.
  for (std::uint32_t code = 1; code <= 0x53; ++code) CHECK(us.key_of_scancode(code) == code + 8);
  CHECK(us.carries(us.key_of_scancode(0xCD), XKB_KEY_Right));
  CHECK(us.carries(us.key_of_scancode(0x54), XKB_KEY_Print));
  CHECK(us.carries(us.key_of_scancode(0xC6), XKB_KEY_Pause));
  CHECK(us.carries(us.key_of_scancode(0xDD), XKB_KEY_Menu));
  CHECK(us.carries(us.key_of_scancode(0xA2), XKB_KEY_XF86AudioPlay));
  for (std::uint32_t code = 0; code < 256; ++code) {
    CAPTURE(code);
    CHECK((us.key_of_scancode(code) != 0) == (key_name_of_scancode(code) != nullptr));
  }
  CHECK(us.key_of_scancode(0xFFFF'FFFF) == 0);
  CHECK(us.plan('<', holding(shift), 94) == Keystroke{59});
  CHECK(us.plan(XKB_KEY_Print, {}, 218) == Keystroke{218});
}

TEST_CASE("no spare key goes to a keysym that commands the X server, or to a non-keysym") {
  for (const Keysym keysym :
       std::set<Keysym>{0, 7, XKB_KEY_VoidSymbol, 0xFFFF'FFFF, XKB_KEY_Terminate_Server,
                        XKB_KEY_XF86Switch_VT_2, XKB_KEY_XF86Ungrab, XKB_KEY_SlowKeys_Enable}) {
    CHECK(!SpareKeys::can_lend_to(keysym));
  }
  CHECK(SpareKeys::can_lend_to(XKB_KEY_dead_circumflex));
  CHECK(SpareKeys::can_lend_to(0x0101'F600));
}

TEST_CASE("no key is lent while another window takes its first keystroke") {
  const Keymap us = layout("us");
  SpareKeys spare_keys;
  const auto usable = [&] { return spare_keys.offer(us, {}).value().usable; };
  CHECK(usable() == Clock::time_point{});

  for (const xcb_window_t window : {7U, 8U}) {
    const auto before = Clock::now();
    spare_keys.on_typed_into(window);
    const auto after_first_key = usable();
    CHECK(after_first_key >= before + std::chrono::milliseconds{300});
    spare_keys.on_typed_into(window);
    CHECK(usable() == after_first_key);
  }
}

TEST_CASE("clipboard text is made valid UTF-8 with LF line ends") {
  CHECK(clean_utf8("").empty());
  CHECK(clean_utf8("日本語 😀\tä\n") == "日本語 😀\tä\n");
  CHECK(clean_utf8("a\r\nb\rc\r\n\r") == "a\nb\rc\n\r");
  CHECK(clean_utf8("a\0b\0"s) == "ab");
  CHECK(clean_utf8("gr\xFC\xDF") == "grüß");
  CHECK(clean_utf8("\xC0\xAF \xED\xA0\xBD \xF4\xB0\xB0\xB0 \xE6\xA5") == "À¯ í\u00A0½ ô°°° æ¥");
}

TEST_CASE("Latin-1 converts both ways") {
  CHECK(latin1_to_utf8("a\xE4\xFF") == "aäÿ");
  CHECK(utf8_to_latin1("aäÿ€😀") == "a\xE4\xFF??");
}

}  // namespace
}  // namespace deskproto::server::x11
