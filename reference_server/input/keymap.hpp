#pragma once

#include <xkbcommon/xkbcommon.h>

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "reference_server/screen/frame.hpp"
#include "support/deleter.hpp"

namespace deskproto::server::input {

using Keysym = std::uint32_t;
using Keycode = std::uint8_t;    ///< 0 is no key.
using Modifiers = std::uint8_t;  ///< X's eight modifier bits.

namespace modifier {
inline constexpr Modifiers shift = 1, caps_lock = 2;
}
/// XKB numbers a key this much higher than Linux does.
inline constexpr Keycode first_keycode = 8;

bool is_modifier(Keysym keysym);
/// Whether the keysym stands for a key, such as Tab or F1, rather than for what a key types.
bool names_a_key(Keysym keysym);

using XkbContext = std::unique_ptr<xkb_context, Deleter<xkb_context_unref>>;
/// One that logs nothing, since it would write to standard error itself, and so could wait for the
/// log's reader.
XkbContext make_xkb_context(xkb_context_flags flags);

struct KeyboardState {
  Modifiers held = 0;
  Modifiers releasable = 0;  ///< Those of `held` that only our own keys hold.
  Modifiers latched = 0;
  Modifiers locked = 0;
  std::uint8_t group = 0;
};

/// A key to press, and what must be different while it is pressed.
struct Keystroke {
  Keycode key = 0;
  Modifiers press = 0;
  Modifiers release = 0;
  Modifiers toggle_locks = 0;
  std::optional<std::uint8_t> group;

  bool plain() const { return (press | release | toggle_locks) == 0 && !group; }
  friend bool operator==(const Keystroke&, const Keystroke&) = default;
};

/// Knows what each key types, and so how to type a symbol. It does no I/O.
class Keymap {
 public:
  /// Takes over the reference. Only an X server can give a symbol to a key that has no name.
  explicit Keymap(xkb_keymap* keymap, bool has_nameless_keys = false);

  xkb_keymap* get() const { return keymap_.get(); }

  /// The least intrusive way to type `keysym`. Among equals, `preferred` is chosen.
  std::optional<Keystroke> plan(Keysym keysym, const KeyboardState& state,
                                Keycode preferred = 0) const;

  Keycode key_of_scancode(std::uint32_t xt_code) const;
  /// Whether `keysym` is on the key, at any level.
  bool carries(Keycode key, Keysym keysym) const;
  /// The modifiers that holding the key sets.
  Modifiers modifiers_of(Keycode key) const { return key_modifiers_[key]; }
  /// Whether the key modifies others while it is held, unlike Caps Lock and Num Lock.
  bool is_held_modifier(Keycode key) const {
    return (modifiers_of(key) & ~(modifier::caps_lock | num_lock_)) != 0;
  }
  bool is_altgr(Keycode key) const { return (modifiers_of(key) & level3_) != 0; }
  /// Those that choose among the characters of a key.
  Modifiers level_modifiers() const { return modifier::shift | level3_ | level5_; }
  /// A key that sets exactly `modifiers` while it is held, or 0.
  Keycode key_for(Modifiers modifiers) const;
  /// The keys that have no symbol.
  const std::vector<Keycode>& unused_keys() const { return unused_keys_; }
  /// `indicators` has a bit for each of XKB's indicators.
  screen::Leds leds(std::uint32_t indicators) const;

 private:
  struct Symbol {
    Keysym keysym;
    Keycode key;
    friend auto operator<=>(Symbol, Symbol) = default;
  };

  void index_key(Keycode key);
  Modifiers modifiers_set_by(Keysym keysym) const;
  std::span<const Symbol> keys_with(Keysym keysym) const;
  Keycode key_named_by(Keysym keysym, std::uint8_t group, Keycode preferred) const;
  std::optional<Keystroke> adjustment(int choice, const KeyboardState& state) const;
  bool types(Keysym keysym, const Keystroke& stroke, const KeyboardState& state) const;

  bool has_nameless_keys_;
  std::unique_ptr<xkb_keymap, Deleter<xkb_keymap_unref>> keymap_;
  std::unique_ptr<xkb_state, Deleter<xkb_state_unref>> scratch_;
  std::vector<Symbol> symbols_;  ///< Sorted.
  std::vector<Modifiers> key_modifiers_;
  std::vector<Keycode> unused_keys_;
  Modifiers level3_ = 0;
  Modifiers level5_ = 0;
  Modifiers num_lock_ = 0;
};

}  // namespace deskproto::server::input
