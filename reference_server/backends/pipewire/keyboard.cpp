#include "reference_server/backends/pipewire/keyboard.hpp"

#include <linux/input-event-codes.h>

#include <algorithm>
#include <utility>

namespace deskproto::server::pipewire {
namespace {

/// Its right Alt key is AltGr, so that Windows' way of sending that is understood.
xkb_keymap* model_keymap() {
  const xkb_rule_names names{"evdev", "pc105", "us", "altgr-intl", ""};
  xkb_keymap* keymap =
      xkb_keymap_new_from_names(input::make_xkb_context(XKB_CONTEXT_NO_ENVIRONMENT_NAMES).get(),
                                &names, XKB_KEYMAP_COMPILE_NO_FLAGS);
  if (keymap == nullptr)
    throw Failure{"cannot load a keyboard layout; install the package xkb-data"};
  return keymap;
}

}  // namespace

Keyboard::Keyboard(Session& session, screen::Notify notify)
    : session_{session}, notify_{std::move(notify)}, keymap_{model_keymap()} {}

void Keyboard::on_locks(screen::Leds leds) {
  told_of_locks_ = true;
  notify_(leds_ = leds);
}

std::optional<Keyboard::Snapshot> Keyboard::look() {
  Snapshot snapshot;
  const auto held = held_keys();
  for (std::size_t key = 0; key < held.size(); ++key) {
    if (held[key]) snapshot.state.held |= keymap_.modifiers_of(static_cast<input::Keycode>(key));
  }
  return snapshot;
}

Keyboard::Plan Keyboard::plan(input::Keysym keysym, const input::KeyboardState& state,
                              input::Keycode physical) {
  // A viewer that sends symbols has applied Caps Lock already.
  if (keysym == XKB_KEY_Caps_Lock || !input::SpareKeys::can_lend_to(keysym)) return {};
  if (input::names_a_key(keysym) || keysym == XKB_KEY_space) {
    if (const auto stroke = keymap_.plan(keysym, state, physical)) return {stroke};
  }
  const auto held = held_keys();
  const auto& spare = keymap_.unused_keys();
  auto key = std::ranges::find_if(
      spare, [&](input::Keycode each) { return held[each] && symbols_[each] == keysym; });
  if (key == spare.end())
    key = std::ranges::find_if(spare, [&](input::Keycode each) { return !held[each]; });
  if (key == spare.end()) return {};

  const bool is_shortcut = (state.held & ~keymap_.level_modifiers()) != 0;
  if (leds_.caps_lock && !is_shortcut) {
    const input::Keysym lower = xkb_keysym_to_lower(keysym);
    keysym = keysym != lower ? lower : xkb_keysym_to_upper(keysym);
  }
  lend(*key, keysym);
  // The compositor adds the modifiers that a symbol needs, but lifts none.
  return {input::Keystroke{.key = *key,
                           .release = is_shortcut ? input::Modifiers{} : state.releasable}};
}

void Keyboard::send(input::Keycode key, bool down) {
  if (symbols_[key] != 0) return session_.key_by_symbol(symbols_[key], down);
  const int code = key - input::first_keycode;
  session_.key_by_code(code, down);
  if (told_of_locks_ || !down || (code != KEY_CAPSLOCK && code != KEY_NUMLOCK)) return;
  (code == KEY_CAPSLOCK ? leds_.caps_lock : leds_.num_lock) ^= true;
  notify_(leds_);
}

}  // namespace deskproto::server::pipewire
