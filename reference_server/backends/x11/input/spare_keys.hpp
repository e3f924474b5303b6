#pragma once

#include <array>
#include <bitset>

#include "reference_server/backends/x11/input/footprint.hpp"
#include "reference_server/backends/x11/input/keymap.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::x11 {

/// Lends keycodes that have no symbol to symbols that have no key.
class SpareKeys {
 public:
  struct Offer {
    Keycode key;
    Clock::time_point usable;
  };

  explicit SpareKeys(const Connection& x) : x_{x} {}

  /// False for what is no keysym, and for those that command the X server itself.
  static bool can_lend_to(Keysym keysym);

  /// An unused key, or else the lent one that has rested longest.
  std::optional<Offer> offer(const Keymap& keymap, const std::bitset<256>& held) const;
  void lend(Keycode key, Keysym keysym);
  void on_used(Keycode key) { loans_[key].last_use = Clock::now(); }
  void on_typed_into(xcb_window_t window);

  void describe(Footprint& footprint) const;
  /// Takes back the keys that `footprint` has lent, unless another layout has replaced them.
  void undo(const Footprint& footprint, const Keymap& keymap);

 private:
  struct Loan {
    Keysym keysym = 0;
    Clock::time_point last_use;
  };

  /// Someone may have loaded another layout since.
  bool still_lent(const Keymap& keymap, Keycode key) const;

  const Connection& x_;
  std::array<Loan, 256> loans_{};
  std::optional<xcb_window_t> last_window_;
  Clock::time_point unchanged_until_;
};

}  // namespace deskproto::server::x11
