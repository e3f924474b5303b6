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

#include <algorithm>
#include <cctype>
#include <iterator>

#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::x11 {
namespace {

constexpr xcb_xkb_device_spec_t core_keyboard = XCB_XKB_ID_USE_CORE_KBD;

constexpr KeyName left_control{XKB_KEY_Control_L, 0x1D};
constexpr KeyName right_alt{XKB_KEY_Alt_R, 0xB8};
/// Nobody presses two keys in turn as quickly as Windows sends the two halves of AltGr.
constexpr std::chrono::milliseconds windows_altgr_gap{50};

bool is_key(KeyName name, KeyName key) {
  return name.keysym != 0 ? name.keysym == key.keysym : name.xt_code == key.xt_code;
}

/// AltGr types no ASCII letter or digit, so with those Ctrl and Alt make a shortcut.
bool could_need_altgr(Keysym keysym) {
  const bool dead = keysym >= XKB_KEY_dead_grave && keysym <= XKB_KEY_dead_greek;
  const std::uint32_t character = keysym >> 8 == 0xFF ? 0 : xkb_keysym_to_utf32(keysym);
  return dead || character > 0x7F || std::ispunct(static_cast<int>(character)) != 0;
}

}  // namespace

Keyboard::Keyboard(const Connection& x, Notify notify, std::function<void()> catch_up)
    : x_{x},
      notify_{std::move(notify)},
      catch_up_{std::move(catch_up)},
      context_{xkb_context_new(XKB_CONTEXT_NO_DEFAULT_INCLUDES)},
      spare_keys_{x} {
  if (!context_) throw std::bad_alloc{};
  // It would write to standard error itself, and so could wait for the log's reader.
  xkb_context_set_log_level(context_.get(), XKB_LOG_LEVEL_CRITICAL);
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

const Keymap& Keyboard::keymap() {
  if (std::exchange(keymap_changed_, false)) {
    xkb_keymap* loaded = xkb_x11_keymap_new_from_device(
        context_.get(), x_, xkb_x11_get_core_keyboard_device_id(x_), XKB_KEYMAP_COMPILE_NO_FLAGS);
    if (loaded != nullptr) keymap_.emplace(loaded);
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
  Modifiers ours = 0;
  for (const Held& held : held_) ours |= keymap().modifiers_of(held.key);
  return Snapshot{{reply->baseMods, static_cast<Modifiers>(reply->baseMods & ours),
                   reply->latchedMods, reply->lockedMods, reply->group},
                  reply->lockedGroup,
                  follows_pointer ? pointer->child : focus->focus,
                  control->global_auto_repeat == XCB_AUTO_REPEAT_MODE_ON};
}

Deadline Keyboard::press(std::uint64_t controller, KeyName name) {
  resume(controller);
  auto snapshot = look();
  if (snapshot && drop_windows_altgr(controller, name)) snapshot = look();
  if (!snapshot) return std::nullopt;
  const Keycode physical = keymap().key_of_scancode(name.xt_code);
  if (name.keysym == XKB_KEY_NoSymbol) {
    if (physical != 0) perform(controller, name, {physical}, *snapshot);
    return std::nullopt;
  }

  auto stroke = keymap().plan(name.keysym, snapshot->state, physical);
  if (!stroke && SpareKeys::can_lend_to(name.keysym)) {
    if (const auto spare = spare_keys_.offer(keymap(), held_keys())) {
      if (Clock::now() < spare->usable) return spare->usable;
      spare_keys_.lend(spare->key, name.keysym);
      x_.sync();
      catch_up_();
      stroke = keymap().plan(name.keysym, snapshot->state);
    } else if (!std::exchange(warned_of_no_spare_, true)) {
      log::warn(
          "X display {} has no spare keycode for characters outside its layout; "
          "loading the layout again with setxkbmap frees them",
          x_.display());
    }
  }
  if (stroke) perform(controller, name, *stroke, *snapshot);
  return std::nullopt;
}

/// Windows has no AltGr of its own, and sends left Ctrl and then right Alt. Only the key that
/// follows shows that these were no shortcut. Returns true if it has released anything.
bool Keyboard::drop_windows_altgr(std::uint64_t controller, KeyName typed) {
  const auto control = std::ranges::find_if(held_, [&](const Held& held) {
    return held.controller == controller && is_key(held.name, left_control);
  });
  const auto alt = std::find_if(control, held_.end(), [&](const Held& held) {
    // A viewer that knows AltGr by name may mean Ctrl too, as for Ctrl+] on a German keyboard.
    const bool named_altgr = held.name.keysym == XKB_KEY_ISO_Level3_Shift &&
                             held.since - control->since < windows_altgr_gap;
    return held.controller == controller && (named_altgr || is_key(held.name, right_alt));
  });
  if (alt == held_.end()) return false;
  const bool is_altgr = keymap().is_altgr(alt->key);
  const bool types_text =
      typed.keysym != 0
          ? could_need_altgr(typed.keysym)
          : is_altgr && keymap().modifiers_of(keymap().key_of_scancode(typed.xt_code)) == 0;
  if (!types_text) return false;
  // Alt goes first, or an application could take it for a tap that opens its menu.
  if (!is_altgr) let_go(alt);
  let_go(control);
  return true;
}

void Keyboard::perform(std::uint64_t controller, KeyName name, const Keystroke& stroke,
                       const Snapshot& snapshot) {
  const bool modifier = is_modifier(name.keysym) || keymap().modifiers_of(stroke.key) != 0;
  // A repeat can land on another key than the first press, if a modifier has changed since.
  if (const auto earlier = find_held(controller, name);
      earlier != held_.end() && earlier->key != stroke.key) {
    let_go(earlier);
  }
  const bool down = held_keys()[stroke.key];
  std::erase_if(held_, [&](const Held& held) {
    return held.key == stroke.key && (held.controller == controller || !modifier);
  });
  // The X server ignores a second press.
  if (down && !modifier) send(stroke.key, false);

  adjust(stroke, snapshot, true);
  if (!down || !modifier) press_without_repeat(stroke.key, snapshot);
  // Released later, the key would be another symbol than the one that was pressed.
  const bool hold = stroke.plain() || modifier;
  if (!hold) send(stroke.key, false);
  adjust(stroke, snapshot, false);

  if (hold) held_.push_back({controller, name, stroke.key, Clock::now()});
  spare_keys_.on_used(stroke.key);
  spare_keys_.on_typed_into(snapshot.recipient);
}

void Keyboard::adjust(const Keystroke& stroke, const Snapshot& snapshot, bool apply) {
  if (stroke.plain()) return;
  if (stroke.toggle_locks != 0 || stroke.group) {
    const auto locked = snapshot.state.locked ^ (apply ? stroke.toggle_locks : 0);
    // A group that is held or latched adds to the locked one.
    const int group =
        snapshot.locked_group + (apply && stroke.group ? *stroke.group - snapshot.state.group : 0);
    xcb_xkb_latch_lock_state(x_, core_keyboard, stroke.toggle_locks,
                             static_cast<Modifiers>(locked & stroke.toggle_locks),
                             stroke.group ? 1 : 0, static_cast<std::uint8_t>(std::max(group, 0)), 0,
                             0, 0);
  }
  for (const Held& held : held_) {
    if ((keymap().modifiers_of(held.key) & stroke.release) != 0) send(held.key, !apply);
  }
  for (unsigned bit = 1; bit <= stroke.press; bit <<= 1) {
    const Keycode key =
        (stroke.press & bit) != 0 ? keymap().key_for(static_cast<Modifiers>(bit)) : 0;
    if (key != 0) send(key, apply);
  }
}

bool Keyboard::Held::is(std::uint64_t sender, KeyName other) const {
  const bool by_scancode = other.xt_code != 0 && name.xt_code != 0;
  return controller == sender && (by_scancode ? name.xt_code == other.xt_code
                                              : other.keysym != 0 && name.keysym == other.keysym);
}

std::vector<Keyboard::Held>::iterator Keyboard::find_held(std::uint64_t controller, KeyName name) {
  return std::ranges::find_if(held_, [&](const Held& held) { return held.is(controller, name); });
}

void Keyboard::release(std::uint64_t controller, KeyName name) {
  std::erase_if(suspended_, [&](const Held& held) { return held.is(controller, name); });
  auto held = find_held(controller, name);
  if (held == held_.end() && name.xt_code == 0) {
    // A viewer may press `A`, let go of Shift, and then release `a`.
    held = std::ranges::find_if(held_, [&](const Held& candidate) {
      return candidate.controller == controller && keymap().carries(candidate.key, name.keysym);
    });
  }
  if (held != held_.end()) let_go(held);
}

void Keyboard::let_go(std::vector<Held>::iterator held) {
  const Keycode key = held->key;
  held_.erase(held);
  if (!held_keys()[key]) send(key, false);
  spare_keys_.on_used(key);
}

void Keyboard::release_all(std::uint64_t controller) {
  std::erase_if(suspended_, [&](const Held& held) { return held.controller == controller; });
  // Last first, as a person would.
  for (auto index = std::ssize(held_) - 1; index >= 0; --index) {
    const auto held = held_.begin() + index;
    if (held->controller == controller) let_go(held);
  }
}

void Keyboard::suspend(std::uint64_t controller) {
  if (!holds(controller)) return;
  std::vector<Held> modifiers;
  std::ranges::copy_if(held_, std::back_inserter(modifiers), [&](const Held& held) {
    return held.controller == controller && keymap().is_held_modifier(held.key);
  });
  release_all(controller);
  suspended_.insert(suspended_.end(), modifiers.begin(), modifiers.end());
}

void Keyboard::resume(std::uint64_t controller) {
  const auto is_its = [&](const Held& held) { return held.controller == controller; };
  for (const Held& held : suspended_) {
    if (!is_its(held)) continue;
    if (!held_keys()[held.key]) send(held.key, true);
    held_.push_back(held);
  }
  std::erase_if(suspended_, is_its);
}

bool Keyboard::holds(std::uint64_t controller) const {
  return std::ranges::count(held_, controller, &Held::controller) > 0;
}

void Keyboard::finish() {
  while (!held_.empty()) let_go(held_.end() - 1);
  Footprint footprint;
  describe(footprint);
  undo(footprint);
}

void Keyboard::describe(Footprint& footprint) const {
  footprint.keys = held_keys();
  spare_keys_.describe(footprint);
}

void Keyboard::undo(const Footprint& footprint) {
  for (std::size_t key = 0; key < footprint.keys.size(); ++key) {
    if (footprint.keys[key]) send(static_cast<Keycode>(key), false);
  }
  x_.sync();
  catch_up_();
  spare_keys_.undo(footprint, keymap());
}

std::bitset<256> Keyboard::held_keys() const {
  std::bitset<256> keys;
  for (const Held& held : held_) keys.set(held.key);
  return keys;
}

void Keyboard::send(Keycode key, bool down) const {
  xcb_test_fake_input(x_, down ? XCB_KEY_PRESS : XCB_KEY_RELEASE, key, XCB_CURRENT_TIME, XCB_NONE,
                      0, 0, 0);
}

/// Repeating is left to the viewer, or a release that the network delays would type more. The X
/// server decides at the press whether a key will repeat, so other keyboards keep their repeat.
void Keyboard::press_without_repeat(Keycode key, const Snapshot& snapshot) const {
  const auto set_repeat = [&](std::uint32_t mode) {
    if (snapshot.repeats) xcb_change_keyboard_control(x_, XCB_KB_AUTO_REPEAT_MODE, &mode);
  };
  set_repeat(XCB_AUTO_REPEAT_MODE_OFF);
  send(key, true);
  set_repeat(XCB_AUTO_REPEAT_MODE_ON);
}

}  // namespace deskproto::server::x11
