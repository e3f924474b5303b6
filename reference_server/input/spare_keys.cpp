#include "reference_server/input/spare_keys.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::server::input {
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
  for (const Keycode key : keymap.unused_keys()) {
    if (key > first_keycode && !held[key]) return Offer{key, unchanged_until_};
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

void SpareKeys::on_typed_into(std::uint32_t window) {
  if (std::exchange(last_window_, window) != window) unchanged_until_ = Clock::now() + first_lookup;
}

}  // namespace deskproto::server::input
