#include "reference_server/backends/x11/input/keyboard.hpp"

#include <xcb/xtest.h>
#include <xkbcommon/xkbcommon-x11.h>

// The header names a field after a C++ keyword.
#ifdef __clang__
#pragma clang diagnostic ignored "-Wkeyword-macro"
#endif
#define explicit explicit_components
#include <xcb/xkb.h>
#undef explicit

#include <array>
#include <utility>

#include "support/failure.hpp"

namespace deskproto::server::x11 {
namespace {

constexpr xcb_xkb_device_spec_t core_keyboard = XCB_XKB_ID_USE_CORE_KBD;

}  // namespace

Keyboard::Keyboard(const Connection& x, Notify notify, std::function<void()> catch_up)
    : x_{x},
      notify_{std::move(notify)},
      catch_up_{std::move(catch_up)},
      context_{input::make_xkb_context(XKB_CONTEXT_NO_DEFAULT_INCLUDES)} {
  x.require(xcb_test_id, "XTEST", "the keyboard and pointer");
  xkb_event_ = static_cast<std::uint8_t>(x.require(xcb_xkb_id, "XKEYBOARD", "the keyboard"));
  x.reply(xcb_xkb_use_extension_reply, xcb_xkb_use_extension(x, 1, 0));
  constexpr std::uint16_t events =
      XCB_XKB_EVENT_TYPE_NEW_KEYBOARD_NOTIFY | XCB_XKB_EVENT_TYPE_MAP_NOTIFY |
      XCB_XKB_EVENT_TYPE_INDICATOR_STATE_NOTIFY | XCB_XKB_EVENT_TYPE_BELL_NOTIFY;
  constexpr std::uint16_t every_map_part = 0xFF;
  xcb_xkb_select_events(x, core_keyboard, events, 0, events, every_map_part, every_map_part,
                        nullptr);
  report_leds();
}

const input::Keymap& Keyboard::keymap() {
  if (std::exchange(keymap_changed_, false)) {
    xkb_keymap* loaded = xkb_x11_keymap_new_from_device(
        context_.get(), x_, xkb_x11_get_core_keyboard_device_id(x_), XKB_KEYMAP_COMPILE_NO_FLAGS);
    if (loaded != nullptr) keymap_.emplace(loaded, /*has_nameless_keys=*/true);
  }
  if (!keymap_) {
    throw Failure{fmt::format("cannot read the keymap of X display {}; load one with setxkbmap",
                              x_.display())};
  }
  return *keymap_;
}

void Keyboard::on_event(const xcb_generic_event_t& event) {
  if (type_of(event) != xkb_event_) return;
  // Every XKB event has its kind in the same place.
  switch (event_as<xcb_xkb_bell_notify_event_t>(event).xkbType) {
    case XCB_XKB_NEW_KEYBOARD_NOTIFY: leds_changed_ = true; [[fallthrough]];
    case XCB_XKB_MAP_NOTIFY: keymap_changed_ = true; break;
    case XCB_XKB_INDICATOR_STATE_NOTIFY: leds_changed_ = true; break;
    case XCB_XKB_BELL_NOTIFY: notify_(notice::Bell{}); break;
    default: break;
  }
}

void Keyboard::report_leds() {
  if (!std::exchange(leds_changed_, false)) return;
  const auto indicators =
      x_.reply(xcb_xkb_get_indicator_state_reply, xcb_xkb_get_indicator_state(x_, core_keyboard));
  const Leds leds = keymap().leds(indicators ? indicators->state : 0);
  if (indicators && leds != std::exchange(leds_, leds)) notify_(leds);
}

std::optional<Keyboard::Snapshot> Keyboard::look() {
  // The core keyboard takes its layout from the device that was used last. Releasing a key that is
  // up makes that XTEST's, and reaches no application.
  send(xcb_get_setup(x_)->min_keycode, false);
  const auto focus_asked = xcb_get_input_focus(x_);
  const auto pointer_asked = xcb_query_pointer(x_, x_.root());
  const auto state_asked = xcb_xkb_get_state(x_, core_keyboard);
  const auto control_asked = xcb_get_keyboard_control(x_);
  const auto focus = x_.reply(xcb_get_input_focus_reply, focus_asked);
  const auto pointer = x_.reply(xcb_query_pointer_reply, pointer_asked);
  const auto reply = x_.reply(xcb_xkb_get_state_reply, state_asked);
  const auto control = x_.reply(xcb_get_keyboard_control_reply, control_asked);
  if (!focus || !pointer || !reply || !control) return std::nullopt;
  const bool follows_pointer =
      focus->focus == XCB_INPUT_FOCUS_POINTER_ROOT || focus->focus == x_.root();
  catch_up_();
  recipient_ = follows_pointer ? pointer->child : focus->focus;
  repeats_ = control->global_auto_repeat == XCB_AUTO_REPEAT_MODE_ON;
  return Snapshot{{.held = reply->baseMods,
                   .latched = reply->latchedMods,
                   .locked = reply->lockedMods,
                   .group = reply->group},
                  reply->lockedGroup};
}

void Keyboard::lock(Modifiers affected, Modifiers locked, std::optional<std::uint8_t> group) {
  xcb_xkb_latch_lock_state(x_, core_keyboard, affected, locked, group ? 1 : 0, group.value_or(0), 0,
                           0, 0);
}

void Keyboard::map(Keycode key, Keysym keysym) const {
  // Given one letter alone, the X server would make a lower and an upper case of it.
  const std::array<xcb_keysym_t, 2> levels{keysym, keysym};
  xcb_change_keyboard_mapping(x_, 1, key, levels.size(), levels.data());
}

void Keyboard::lend(Keycode key, Keysym keysym) {
  map(key, keysym);
  x_.sync();
  catch_up_();
}

void Keyboard::finish() {
  release_everything();
  Footprint footprint;
  describe(footprint);
  undo(footprint);
}

void Keyboard::describe(Footprint& footprint) const {
  footprint.keys = held_keys();
  for (Keycode key = 0; Keysym & keysym : footprint.lent_keysyms)
    keysym = spare_keys().lent_to(key++);
}

void Keyboard::undo(const Footprint& footprint) {
  for (std::size_t key = 0; key < footprint.keys.size(); ++key) {
    if (footprint.keys[key]) send(static_cast<Keycode>(key), false);
  }
  x_.sync();
  catch_up_();
  for (Keycode key = 0; const Keysym keysym : footprint.lent_keysyms) {
    // Another layout may have replaced it.
    if (keysym != 0 && keymap().carries(key, keysym)) map(key, XKB_KEY_NoSymbol);
    spare_keys().on_lent(key++, XKB_KEY_NoSymbol);
  }
}

void Keyboard::send(Keycode key, bool down) {
  xcb_test_fake_input(x_, down ? XCB_KEY_PRESS : XCB_KEY_RELEASE, key, XCB_CURRENT_TIME, XCB_NONE,
                      0, 0, 0);
}

/// Repeating is left to the viewer, or a release that the network delays would type more. The X
/// server decides at the press whether a key will repeat, so other keyboards keep their repeat.
void Keyboard::strike(Keycode key) {
  const auto set_repeat = [&](std::uint32_t mode) {
    if (repeats_) xcb_change_keyboard_control(x_, XCB_KB_AUTO_REPEAT_MODE, &mode);
  };
  set_repeat(XCB_AUTO_REPEAT_MODE_OFF);
  send(key, true);
  set_repeat(XCB_AUTO_REPEAT_MODE_ON);
  spare_keys().on_typed_into(recipient_);
}

}  // namespace deskproto::server::x11
