#include "reference_server/input/typist.hpp"

#include <algorithm>
#include <cctype>
#include <iterator>
#include <utility>

#include "support/log.hpp"

namespace deskproto::server::input {
namespace {

using screen::KeyName;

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

std::optional<Typist::Snapshot> Typist::take_snapshot() {
  std::optional<Snapshot> snapshot = look();
  if (!snapshot) return std::nullopt;
  for (const Held& held : held_) {
    snapshot->state.releasable |= keymap().modifiers_of(held.key);
  }
  snapshot->state.releasable &= snapshot->state.held;
  return snapshot;
}

Deadline Typist::press(std::uint64_t controller, KeyName name) {
  resume(controller);
  auto snapshot = take_snapshot();
  if (snapshot && drop_windows_altgr(controller, name)) snapshot = take_snapshot();
  if (!snapshot) return std::nullopt;
  const Keycode physical = keymap().key_of_scancode(name.xt_code);
  if (name.keysym == XKB_KEY_NoSymbol) {
    if (physical != 0) perform(controller, name, {physical}, *snapshot);
    return std::nullopt;
  }
  const Plan found = plan(name.keysym, snapshot->state, physical);
  if (found.stroke) perform(controller, name, *found.stroke, *snapshot);
  return found.retry;
}

Typist::Plan Typist::plan(Keysym keysym, const KeyboardState& state, Keycode physical) {
  const auto stroke = keymap().plan(keysym, state, physical);
  if (stroke || !SpareKeys::can_lend_to(keysym)) return {stroke};
  const auto spare = spare_keys_.offer(keymap(), held_keys());
  if (!spare) {
    if (!std::exchange(warned_of_no_spare_, true)) {
      log::warn(
          "the desktop has no spare keycode for characters outside its layout; "
          "loading the layout again frees them");
    }
    return {};
  }
  if (Clock::now() < spare->usable) return {.retry = spare->usable};
  spare_keys_.on_lent(spare->key, keysym);
  lend(spare->key, keysym);
  return {keymap().plan(keysym, state)};
}

/// Windows has no AltGr of its own, and sends left Ctrl and then right Alt. Only the key that
/// follows shows that these were no shortcut. Returns true if it has released anything.
bool Typist::drop_windows_altgr(std::uint64_t controller, KeyName typed) {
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

void Typist::perform(std::uint64_t controller, KeyName name, const Keystroke& stroke,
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
  // A display ignores a second press.
  if (down && !modifier) send(stroke.key, false);

  adjust(stroke, snapshot, true);
  if (!down || !modifier) strike(stroke.key);
  // Released later, the key would be another symbol than the one that was pressed.
  const bool hold = stroke.plain() || modifier;
  if (!hold) send(stroke.key, false);
  adjust(stroke, snapshot, false);

  if (hold) held_.push_back({controller, name, stroke.key, Clock::now()});
  spare_keys_.on_used(stroke.key);
}

void Typist::adjust(const Keystroke& stroke, const Snapshot& snapshot, bool apply) {
  if (stroke.plain()) return;
  if (stroke.toggle_locks != 0 || stroke.group) {
    const auto locked = snapshot.state.locked ^ (apply ? stroke.toggle_locks : 0);
    // A group that is held or latched adds to the locked one.
    const int group =
        snapshot.locked_group + (apply && stroke.group ? *stroke.group - snapshot.state.group : 0);
    lock(
        stroke.toggle_locks, static_cast<Modifiers>(locked & stroke.toggle_locks),
        stroke.group ? std::optional{static_cast<std::uint8_t>(std::max(group, 0))} : std::nullopt);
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

bool Typist::Held::is(std::uint64_t sender, KeyName other) const {
  const bool by_scancode = other.xt_code != 0 && name.xt_code != 0;
  return controller == sender && (by_scancode ? name.xt_code == other.xt_code
                                              : other.keysym != 0 && name.keysym == other.keysym);
}

std::vector<Typist::Held>::iterator Typist::find_held(std::uint64_t controller, KeyName name) {
  return std::ranges::find_if(held_, [&](const Held& held) { return held.is(controller, name); });
}

void Typist::release(std::uint64_t controller, KeyName name) {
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

void Typist::let_go(std::vector<Held>::iterator held) {
  const Keycode key = held->key;
  held_.erase(held);
  if (!held_keys()[key]) send(key, false);
  spare_keys_.on_used(key);
}

void Typist::release_all(std::uint64_t controller) {
  std::erase_if(suspended_, [&](const Held& held) { return held.controller == controller; });
  // Last first, as a person would.
  for (auto index = std::ssize(held_) - 1; index >= 0; --index) {
    const auto held = held_.begin() + index;
    if (held->controller == controller) let_go(held);
  }
}

void Typist::suspend(std::uint64_t controller) {
  if (!holds(controller)) return;
  std::vector<Held> modifiers;
  std::ranges::copy_if(held_, std::back_inserter(modifiers), [&](const Held& held) {
    return held.controller == controller && keymap().is_held_modifier(held.key);
  });
  release_all(controller);
  suspended_.insert(suspended_.end(), modifiers.begin(), modifiers.end());
}

void Typist::resume(std::uint64_t controller) {
  const auto is_its = [&](const Held& held) { return held.controller == controller; };
  for (const Held& held : suspended_) {
    if (!is_its(held)) continue;
    if (!held_keys()[held.key]) send(held.key, true);
    held_.push_back(held);
  }
  std::erase_if(suspended_, is_its);
}

bool Typist::holds(std::uint64_t controller) const {
  return std::ranges::count(held_, controller, &Held::controller) > 0;
}

void Typist::release_everything() {
  while (!held_.empty()) let_go(held_.end() - 1);
}

Deadline Typist::release_repeating(Clock::duration longest_hold) {
  const auto repeats = [this](const Held& held) {
    return !is_modifier(held.name.keysym) && keymap().modifiers_of(held.key) == 0;
  };
  for (;;) {
    const auto oldest = std::ranges::find_if(held_, repeats);
    if (oldest == held_.end()) return std::nullopt;
    if (Clock::now() < oldest->since + longest_hold) return oldest->since + longest_hold;
    let_go(oldest);
  }
}

std::bitset<256> Typist::held_keys() const {
  std::bitset<256> keys;
  for (const Held& held : held_) keys.set(held.key);
  return keys;
}

}  // namespace deskproto::server::input
