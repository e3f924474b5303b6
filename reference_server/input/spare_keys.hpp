#pragma once

#include <array>
#include <bitset>

#include "reference_server/input/keymap.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::input {

/// Keeps account of the keycodes that have no symbol, and are lent to symbols that have no key.
class SpareKeys {
 public:
  struct Offer {
    Keycode key;
    Clock::time_point usable;
  };

  /// False for what is no keysym, and for those that command the X server itself.
  static bool can_lend_to(Keysym keysym);

  /// An unused key, or else the lent one that has rested longest.
  std::optional<Offer> offer(const Keymap& keymap, const std::bitset<256>& held) const;
  void on_lent(Keycode key, Keysym keysym) { loans_[key] = {keysym, Clock::now()}; }
  void on_used(Keycode key) { loans_[key].last_use = Clock::now(); }
  void on_typed_into(std::uint32_t window);

  /// 0 if the key has not been lent.
  Keysym lent_to(Keycode key) const { return loans_[key].keysym; }
  /// Someone may have loaded another layout since.
  bool still_lent(const Keymap& keymap, Keycode key) const;

 private:
  struct Loan {
    Keysym keysym = 0;
    Clock::time_point last_use;
  };

  std::array<Loan, 256> loans_{};
  std::optional<std::uint32_t> last_window_;
  Clock::time_point unchanged_until_;
};

}  // namespace deskproto::server::input
