#include "reference_server/backends/x11/input/spare_keys.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::server::x11 {
namespace {

/// An application looks a key up when it gets round to the event, in the keymap of that moment. So
/// a key must keep its symbol for a while, or a burst of text would come out as other characters.
constexpr std::chrono::milliseconds rest{400};
/// Xlib reads the keymap when an application gets its first key, and asks to hear of changes only
/// afterwards. A key that is lent in between stays blank for that application.
constexpr std::chrono::milliseconds first_lookup{300};

}  // namespace

bool SpareKeys::can_lend_to(Keysym keysym) {
  const bool commands_server =
      (keysym >= XKB_KEY_First_Virtual_Screen && keysym <= 0xFEFF) ||
      (keysym >= XKB_KEY_AccessX_Enable && keysym <= XKB_KEY_AudibleBell_Enable) ||
      keysym >> 8 == XKB_KEY_XF86Switch_VT_1 >> 8;
  return keysym >= XKB_KEY_space && keysym != XKB_KEY_VoidSymbol && keysym >> 29 == 0 &&
         !commands_server;
}

bool SpareKeys::still_lent(const Keymap& keymap, Keycode key) const {
  return loans_[key].keysym != 0 && keymap.carries(key, loans_[key].keysym);
}

std::optional<SpareKeys::Offer> SpareKeys::offer(const Keymap& keymap,
                                                 const std::bitset<256>& held) const {
  // The lowest keycode has no scancode, so some programs drop it.
  const Keycode lowest = xcb_get_setup(x_)->min_keycode;
  for (const Keycode key : keymap.unused_keys()) {
    if (key != lowest && !held[key]) return Offer{key, unchanged_until_};
  }
  std::optional<Offer> best;
  for (std::size_t index = 0; index < loans_.size(); ++index) {
    const Offer next{static_cast<Keycode>(index), loans_[index].last_use + rest};
    if (!held[index] && still_lent(keymap, next.key) && (!best || next.usable < best->usable)) {
      best = next;
    }
  }
  if (best) best->usable = std::max(best->usable, unchanged_until_);
  return best;
}

void SpareKeys::on_typed_into(xcb_window_t window) {
  if (std::exchange(last_window_, window) != window) unchanged_until_ = Clock::now() + first_lookup;
}

void SpareKeys::lend(Keycode key, Keysym keysym) {
  // Given one letter alone, the X server would make a lower and an upper case of it.
  const std::array<xcb_keysym_t, 2> levels{keysym, keysym};
  xcb_change_keyboard_mapping(x_, 1, key, levels.size(), levels.data());
  loans_[key] = {keysym, Clock::now()};
}

void SpareKeys::describe(Footprint& footprint) const {
  std::ranges::transform(loans_, footprint.lent_keysyms.begin(), &Loan::keysym);
}

void SpareKeys::undo(const Footprint& footprint, const Keymap& keymap) {
  for (std::size_t index = 0; index < loans_.size(); ++index) {
    const auto key = static_cast<Keycode>(index);
    loans_[key].keysym = footprint.lent_keysyms[key];
    if (still_lent(keymap, key)) lend(key, XKB_KEY_NoSymbol);
    loans_[key] = {};
  }
}

}  // namespace deskproto::server::x11
