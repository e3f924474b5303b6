#include "reference_server/protocols/rdp/input_mapper.hpp"

#include <cstdlib>
#include <utility>

namespace deskproto::server::rdp {
namespace {

using proto::rdp::ExtendedPointerEvent;
using proto::rdp::LockKeys;
using proto::rdp::PointerEvent;

namespace xt {
constexpr std::uint32_t caps_lock = 0x3A, num_lock = 0x45, pause = 0xC6;
constexpr std::uint32_t extended = 0x80;
}  // namespace xt

namespace button {
constexpr unsigned left = 1, middle = 2, right = 4, back = 128, forward = 256;
constexpr unsigned wheel_up = 8, wheel_down = 16, wheel_left = 32, wheel_right = 64;
}  // namespace button

/// 0 for a control character that no key types.
std::uint32_t keysym_of(std::uint32_t character) {
  constexpr std::uint32_t function_keys = 0xFF00, unicode = 0x100'0000;
  if (character == '\n') return function_keys | '\r';
  if (character == '\b' || character == '\t' || character == '\r' || character == 0x1B) {
    return function_keys | character;
  }
  if (character < ' ' || (character >= 0x7F && character < 0xA0)) return 0;
  return character < 0x100 ? character : unicode | character;
}

}  // namespace

InputMapper::InputMapper(const core::Services& services, core::Link& link)
    : desktop_{services.desktop},
      seat_{services, link},
      locks_{desktop_.leds()},
      position_{desktop_.pointer()} {
  desktop_.watch(*this);
}

InputMapper::~InputMapper() { desktop_.unwatch(*this); }

void InputMapper::receive(const proto::rdp::Event& event) {
  proto::match(
      event, [&](const proto::rdp::KeyEvent& key) { on_key(key); },
      [&](const proto::rdp::UnicodeEvent& text) {
        if (text.down) on_character(text.unit);
      },
      [&](const LockKeys& state) { on_locks(state.locks); },
      [&](const PointerEvent& pointer) { on_pointer(pointer); },
      [&](const ExtendedPointerEvent& pointer) {
        const auto has = [&](unsigned flag) { return (pointer.flags & flag) != 0; };
        point({pointer.x, pointer.y},
              (has(pointer.back) ? button::back : 0) | (has(pointer.forward) ? button::forward : 0),
              has(pointer.down));
      });
}

void InputMapper::on_key(const proto::rdp::KeyEvent& key) {
  const bool ends_pause = std::exchange(pause_begun_, key.pause_prefix);
  if (key.pause_prefix || key.scancode >= xt::extended) return;
  // Clients differ on whether Num Lock has the prefix.
  if (key.scancode == xt::num_lock) return set_key(ends_pause ? xt::pause : xt::num_lock, key.down);
  set_key(key.scancode | (key.extended ? xt::extended : 0), key.down);
}

void InputMapper::set_key(std::uint32_t xt_code, bool down) {
  if (down || keys_[xt_code]) seat_.key({.xt_code = xt_code}, down);
  keys_[xt_code] = down;
}

void InputMapper::on_character(std::uint32_t unit) {
  const bool high = unit >> 10 == 0x36, low = unit >> 10 == 0x37;
  const std::uint32_t first = std::exchange(high_surrogate_, high ? unit : 0);
  if (high || (low && first == 0)) return;
  const std::uint32_t keysym =
      keysym_of(low ? 0x10000 + ((first & 0x3FF) << 10 | (unit & 0x3FF)) : unit);
  if (keysym == 0) return;
  seat_.key({keysym}, true);
  seat_.key({keysym}, false);
}

void InputMapper::on_locks(std::uint8_t locks) {
  for (std::uint32_t code = 0; code < keys_.size(); ++code) set_key(code, false);
  const auto follow = [&](bool& lit, std::uint8_t flag, std::uint32_t key) {
    const bool wanted = (locks & flag) != 0;
    if (std::exchange(lit, wanted) == wanted) return;
    set_key(key, true);
    set_key(key, false);
  };
  // Scroll Lock is left alone: most X layouts do not latch it.
  follow(locks_.caps_lock, LockKeys::caps, xt::caps_lock);
  follow(locks_.num_lock, LockKeys::num, xt::num_lock);
}

void InputMapper::on_pointer(const PointerEvent& pointer) {
  const auto has = [&](unsigned flag) { return (pointer.flags & flag) != 0; };
  if (!has(pointer.wheel | pointer.sideways_wheel)) {
    return point({pointer.x, pointer.y},
                 (has(pointer.left) ? button::left : 0) | (has(pointer.right) ? button::right : 0) |
                     (has(pointer.middle) ? button::middle : 0),
                 has(pointer.down));
  }
  if (has(pointer.wheel)) {
    turn(wheel_, pointer.rotation(), button::wheel_up, button::wheel_down);
  } else {
    turn(sideways_wheel_, pointer.rotation(), button::wheel_right, button::wheel_left);
  }
}

void InputMapper::point(proto::Point position, unsigned changed_buttons, bool down) {
  position_ = position;
  buttons_ = down ? buttons_ | changed_buttons : buttons_ & ~changed_buttons;
  seat_.pointer(position_, static_cast<std::uint16_t>(buttons_));
}

/// Touchpads send parts of a notch, which add up until the direction changes.
void InputMapper::turn(int& wheel, int rotation, unsigned forward_button,
                       unsigned backward_button) {
  // rdesktop's notch, which would otherwise gain a click in every fifteen.
  constexpr int long_notch = 128;
  if (std::abs(rotation) == long_notch) rotation = rotation / long_notch * PointerEvent::notch;
  if (wheel * rotation < 0) wheel = 0;
  wheel += rotation;
  const unsigned clicked = wheel > 0 ? forward_button : backward_button;
  for (int clicks = std::abs(wheel) / PointerEvent::notch; clicks > 0; --clicks) {
    point(position_, clicked, true);
    point(position_, clicked, false);
  }
  wheel %= PointerEvent::notch;
}

}  // namespace deskproto::server::rdp
