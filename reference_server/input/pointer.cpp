#include "reference_server/input/pointer.hpp"

#include <linux/input-event-codes.h>

#include <algorithm>

namespace deskproto::server::input {

void Pointer::move(std::uint64_t controller, proto::Point position) {
  send_move(position);
  report(position, controller);
}

bool Pointer::report(proto::Point position, std::uint64_t mover) {
  if (position == std::exchange(position_, position)) return false;
  notify_(screen::notice::PointerMoved{position, mover});
  return true;
}

std::uint16_t Pointer::buttons_down() const {
  std::uint16_t buttons = 0;
  for (const Held& held : held_) buttons |= held.buttons;
  return buttons;
}

bool Pointer::holds(std::uint64_t controller) const {
  const auto held = std::ranges::find(held_, controller, &Held::controller);
  return held != held_.end() && held->buttons != 0;
}

void Pointer::set_buttons(std::uint64_t controller, std::uint16_t buttons) {
  const auto held = std::ranges::find(held_, controller, &Held::controller);
  const auto ignored =
      static_cast<std::uint16_t>(held != held_.end() ? held->ignored & buttons : 0);
  replace({controller, static_cast<std::uint16_t>(buttons & ~ignored), ignored});
}

void Pointer::suspend(std::uint64_t controller) {
  const auto held = std::ranges::find(held_, controller, &Held::controller);
  if (held == held_.end()) return;
  replace({controller, 0, static_cast<std::uint16_t>(held->buttons | held->ignored)});
}

void Pointer::replace(Held now) {
  const unsigned before = buttons_down();
  std::erase_if(held_, [&](const Held& held) { return held.controller == now.controller; });
  if ((now.buttons | now.ignored) != 0) held_.push_back(now);
  send(before, buttons_down());
}

void Pointer::send(unsigned before, unsigned after) {
  for (std::uint8_t button = 1; button <= 16; ++button) {
    const unsigned bit = 1U << (button - 1);
    if (((before ^ after) & bit) != 0) send_button(button, (after & bit) != 0);
  }
}

void Pointer::release_all() {
  while (!held_.empty()) set_buttons(held_.back().controller, 0);
}

void EvdevPointer::send_button(std::uint8_t button, bool down) {
  constexpr std::uint8_t first_wheel_button = 4, last_wheel_button = 7;
  switch (button) {
    case 1: return send_code(BTN_LEFT, down);
    case 2: return send_code(BTN_MIDDLE, down);
    case 3: return send_code(BTN_RIGHT, down);
    case 8: return send_code(BTN_SIDE, down);
    case 9: return send_code(BTN_EXTRA, down);
    default: break;
  }
  if (!down || button > last_wheel_button) return;
  const int direction = button - first_wheel_button;
  send_click(direction >= 2 ? Axis::horizontal : Axis::vertical, direction % 2 == 0 ? -1 : 1);
}

}  // namespace deskproto::server::input
