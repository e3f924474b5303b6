#include "reference_server/input/keymap.hpp"

#include <algorithm>
#include <array>
#include <climits>

#include "reference_server/input/scancodes.hpp"
#include "support/failure.hpp"

namespace deskproto::server::input {
namespace {

using modifier::caps_lock;
using modifier::shift;

constexpr int keycode_count = 256;

// The bits of a choice of what to change for one keystroke, which double as their costs. Locks are
// cheapest, because undoing one with Shift would turn Ctrl+A into Ctrl+Shift+A.
enum Choice : int {
  lift_caps_lock = 1,
  flip_num_lock = 2,
  flip_shift = 4,
  flip_level3 = 8,
  flip_level5 = 16,
  choice_count = 32,
};
/// Above these keycodes are keys that few keyboards have, and few programs expect.
constexpr Keycode last_common_key = 135;
constexpr int rare_key_cost = 16;
constexpr int other_group_cost = 64;

/// Many characters have both a traditional keysym and a Unicode one.
Keysym canonical(Keysym keysym) {
  if (keysym >> 24 != 1) return keysym;
  const Keysym traditional = xkb_utf32_to_keysym(keysym & 0xFF'FFFF);
  return traditional != XKB_KEY_NoSymbol ? traditional : keysym;
}

/// What to press where a layout has no such modifier, as when the right Alt key is AltGr.
Keysym substitute_for(Keysym keysym) {
  switch (keysym) {
    case XKB_KEY_Shift_R:
    case XKB_KEY_Control_R:
    case XKB_KEY_Alt_R:
    case XKB_KEY_Super_R: return keysym - 1;
    case XKB_KEY_Meta_L: return XKB_KEY_Alt_L;
    case XKB_KEY_Meta_R: return XKB_KEY_Alt_R;
    default: return XKB_KEY_NoSymbol;
  }
}

std::span<const xkb_keysym_t> symbols_at(xkb_keymap* keymap, Keycode key, xkb_layout_index_t group,
                                         xkb_level_index_t level) {
  const xkb_keysym_t* first = nullptr;
  const int count = xkb_keymap_key_get_syms_by_level(keymap, key, group, level, &first);
  return {first, static_cast<std::size_t>(count)};
}

}  // namespace

bool is_modifier(Keysym keysym) {
  return (keysym >= XKB_KEY_Shift_L && keysym <= XKB_KEY_Hyper_R) ||
         (keysym >= XKB_KEY_ISO_Lock && keysym <= XKB_KEY_ISO_Level5_Lock) ||
         keysym == XKB_KEY_Mode_switch || keysym == XKB_KEY_Num_Lock ||
         keysym == XKB_KEY_Scroll_Lock;
}

bool names_a_key(Keysym keysym) {
  const bool keypad = keysym >= XKB_KEY_KP_Home && keysym <= XKB_KEY_KP_9;
  return is_modifier(keysym) || (keysym >> 8 == 0xFF && !keypad) || keysym >> 16 == 0x1008;
}

XkbContext make_xkb_context(xkb_context_flags flags) {
  XkbContext context{xkb_context_new(flags)};
  if (!context) throw Failure{"there are no keyboard layouts; install the package xkb-data"};
  xkb_context_set_log_level(context.get(), XKB_LOG_LEVEL_CRITICAL);
  return context;
}

Keymap::Keymap(xkb_keymap* keymap, bool has_nameless_keys)
    : has_nameless_keys_{has_nameless_keys},
      keymap_{keymap},
      scratch_{xkb_state_new(keymap)},
      key_modifiers_(keycode_count) {
  if (!scratch_) throw std::bad_alloc{};
  const xkb_keycode_t last = std::min<xkb_keycode_t>(xkb_keymap_max_keycode(keymap), 255);
  for (xkb_keycode_t key = xkb_keymap_min_keycode(keymap); key <= last; ++key) {
    index_key(static_cast<Keycode>(key));
  }
  std::ranges::sort(symbols_);
  symbols_.erase(std::unique(symbols_.begin(), symbols_.end()), symbols_.end());
  level3_ = modifiers_set_by(XKB_KEY_ISO_Level3_Shift);
  level5_ = modifiers_set_by(XKB_KEY_ISO_Level5_Shift);
  num_lock_ = modifiers_set_by(XKB_KEY_Num_Lock);
}

void Keymap::index_key(Keycode key) {
  xkb_keymap* const keymap = keymap_.get();
  const std::size_t known = symbols_.size();
  bool modifier = false;
  for (xkb_layout_index_t group = 0; group < xkb_keymap_num_layouts_for_key(keymap, key); ++group) {
    const xkb_level_index_t levels = xkb_keymap_num_levels_for_key(keymap, key, group);
    for (xkb_level_index_t level = 0; level < levels; ++level) {
      for (const Keysym keysym : symbols_at(keymap, key, group, level)) {
        symbols_.push_back({canonical(keysym), key});
        modifier = modifier || is_modifier(keysym);
      }
    }
  }
  if (symbols_.size() == known &&
      (has_nameless_keys_ || xkb_keymap_key_get_name(keymap, key) != nullptr))
    unused_keys_.push_back(key);
  if (!modifier) return;

  const std::unique_ptr<xkb_state, Deleter<xkb_state_unref>> trial{xkb_state_new(keymap)};
  if (!trial) throw std::bad_alloc{};
  xkb_state_update_key(trial.get(), key, XKB_KEY_DOWN);
  key_modifiers_[key] =
      static_cast<Modifiers>(xkb_state_serialize_mods(trial.get(), XKB_STATE_MODS_DEPRESSED));
}

Modifiers Keymap::modifiers_set_by(Keysym keysym) const {
  return modifiers_of(key_named_by(keysym, 0, 0));
}

std::span<const Keymap::Symbol> Keymap::keys_with(Keysym keysym) const {
  const auto found = std::ranges::equal_range(symbols_, canonical(keysym), {}, &Symbol::keysym);
  return {found.begin(), found.end()};
}

bool Keymap::carries(Keycode key, Keysym keysym) const {
  return std::ranges::binary_search(symbols_, Symbol{canonical(keysym), key});
}

Keycode Keymap::key_for(Modifiers modifiers) const {
  for (const Keysym keysym : {Keysym{XKB_KEY_Shift_L}, Keysym{XKB_KEY_Shift_R},
                              Keysym{XKB_KEY_ISO_Level3_Shift}, Keysym{XKB_KEY_ISO_Level5_Shift}}) {
    const Keycode key = key_named_by(keysym, 0, 0);
    if (modifiers_of(key) == modifiers) return key;
  }
  return 0;
}

Keycode Keymap::key_of_scancode(std::uint32_t xt_code) const {
  const char* name = key_name_of_scancode(xt_code);
  const xkb_keycode_t key = name != nullptr ? xkb_keymap_key_by_name(keymap_.get(), name) : 0;
  return key < keycode_count ? static_cast<Keycode>(key) : 0;
}

screen::Leds Keymap::leds(std::uint32_t indicators) const {
  const auto lit = [&](const char* name) {
    const xkb_led_index_t index = xkb_keymap_led_get_index(keymap_.get(), name);
    return index < 32 && (indicators >> index & 1) != 0;
  };
  return {lit(XKB_LED_NAME_SCROLL), lit(XKB_LED_NAME_NUM), lit(XKB_LED_NAME_CAPS)};
}

/// A key whose first level is `keysym`.
Keycode Keymap::key_named_by(Keysym keysym, std::uint8_t group, Keycode preferred) const {
  Keycode found = 0;
  for (const auto [symbol, key] : keys_with(keysym)) {
    const auto first_level = symbols_at(keymap_.get(), key, group, 0);
    if (first_level.empty() || first_level.front() != symbol) continue;
    if (found == 0 || key == preferred) found = key;
  }
  return found;
}

std::optional<Keystroke> Keymap::adjustment(int choice, const KeyboardState& state) const {
  Keystroke change;
  if ((choice & lift_caps_lock) != 0) {
    if ((state.locked & caps_lock) == 0) return std::nullopt;
    change.toggle_locks |= caps_lock;
  }
  if ((choice & flip_num_lock) != 0) change.toggle_locks |= num_lock_;

  const std::array<std::pair<Choice, Modifiers>, 3> flips{
      {{flip_shift, shift}, {flip_level3, level3_}, {flip_level5, level5_}}};
  for (const auto& [bit, modifiers] : flips) {
    if ((choice & bit) == 0) continue;
    if (modifiers == 0) return std::nullopt;
    if (((state.held | state.locked) & modifiers) == 0) change.press |= modifiers;
    change.release |= state.releasable & modifiers;
    change.toggle_locks |= state.locked & modifiers;
  }
  return change;
}

bool Keymap::types(Keysym keysym, const Keystroke& stroke, const KeyboardState& state) const {
  const auto held = static_cast<Modifiers>((state.held | stroke.press) & ~stroke.release);
  const auto locked = static_cast<Modifiers>(state.locked ^ stroke.toggle_locks);
  xkb_state* const trial = scratch_.get();
  xkb_state_update_mask(trial, held, state.latched, locked, 0, 0,
                        stroke.group.value_or(state.group));
  // Where the key itself ignores Caps Lock, toolkits disagree on which letters it still affects.
  const bool left_to_toolkit =
      (locked & caps_lock) != 0 && xkb_keysym_to_utf32(keysym) > 0x7F &&
      (xkb_state_key_get_consumed_mods(trial, stroke.key) & caps_lock) == 0;
  return !left_to_toolkit && canonical(xkb_state_key_get_one_sym(trial, stroke.key)) == keysym;
}

std::optional<Keystroke> Keymap::plan(Keysym keysym, const KeyboardState& state,
                                      Keycode preferred) const {
  keysym = canonical(keysym);
  if (names_a_key(keysym)) {
    // Shift+Tab must stay Shift+Tab, although the keymap calls that another symbol.
    for (Keysym name = keysym; name != XKB_KEY_NoSymbol; name = substitute_for(name)) {
      if (const Keycode key = key_named_by(name, state.group, preferred)) return Keystroke{key};
    }
  }

  std::optional<Keystroke> best;
  int best_cost = INT_MAX;
  const auto groups = static_cast<std::uint8_t>(xkb_keymap_num_layouts(keymap_.get()));
  for (const Symbol symbol : keys_with(keysym)) {
    int key_cost = symbol.key > last_common_key ? rare_key_cost : 0;
    if (symbol.key == preferred) key_cost = -1;
    for (std::uint8_t group = 0; group < groups; ++group) {
      const int base_cost = key_cost + (group == state.group ? 0 : other_group_cost);
      for (int choice = 0; choice < choice_count && base_cost + choice < best_cost; ++choice) {
        auto stroke = adjustment(choice, state);
        if (!stroke) continue;
        stroke->key = symbol.key;
        if (group != state.group) stroke->group = group;
        if (!types(keysym, *stroke, state)) continue;
        best = stroke;
        best_cost = base_cost + choice;
      }
    }
  }
  return best;
}

}  // namespace deskproto::server::input
