#include "reference_server/protocols/selkies/input_mapper.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace deskproto::server::selkies {
namespace {

constexpr unsigned wheel_up = 4, wheel_down = 5, wheel_left = 6, wheel_right = 7;
constexpr unsigned last_button = 16;
constexpr std::size_t most_held_keys = 256;
/// At ten confirmations a second, a key repeats after half a second, twenty times a second.
constexpr int confirmations_before_repeat = 5, repeats_per_confirmation = 2;

/// The screen pixel under the middle of a stream pixel.
std::int64_t to_screen(std::int64_t coordinate, int stream, int screen) {
  return (2 * coordinate + 1) * screen / (2 * stream);
}

}  // namespace

void InputMapper::move_to(proto::Point position, proto::Size stream) {
  const proto::Size screen = desktop_.size();
  place(to_screen(position.x, stream.width, screen.width),
        to_screen(position.y, stream.height, screen.height));
}

void InputMapper::move_by(proto::Point offset) {
  if (offset == proto::Point{}) return;
  place(std::int64_t{position_.x} + offset.x, std::int64_t{position_.y} + offset.y);
}

void InputMapper::place(std::int64_t x, std::int64_t y) {
  const proto::Size screen = desktop_.size();
  position_ = {static_cast<int>(std::clamp<std::int64_t>(x, 0, screen.width - 1)),
               static_cast<int>(std::clamp<std::int64_t>(y, 0, screen.height - 1))};
  point(buttons_);
}

void InputMapper::set_buttons(std::uint16_t buttons) {
  if (std::exchange(buttons_, buttons) != buttons) point(buttons);
}

void InputMapper::set_button(unsigned button, bool down) {
  if (button > last_button) return;
  const unsigned bit = 1U << (button - 1);
  set_buttons(static_cast<std::uint16_t>(down ? buttons_ | bit : buttons_ & ~bit));
}

void InputMapper::scroll(proto::Point clicks) {
  // One short message can ask for many clicks, so pausing the reads would not bound them.
  if (seat_.congested()) return;
  click(clicks.y > 0 ? wheel_down : wheel_up, std::abs(clicks.y));
  click(clicks.x > 0 ? wheel_right : wheel_left, std::abs(clicks.x));
}

void InputMapper::click(unsigned button, int count) {
  for (; count > 0; --count) {
    point(buttons_ | 1U << (button - 1));
    point(buttons_);
  }
}

void InputMapper::point(unsigned buttons) {
  seat_.pointer(position_, static_cast<std::uint16_t>(buttons));
}

void InputMapper::on_pointer_moved(std::uint64_t mover) {
  if (!seat_.is(mover)) position_ = desktop_.pointer();
}

void InputMapper::key(std::uint32_t keysym, bool down) {
  std::erase_if(held_, [&](const HeldKey& held) { return held.keysym == keysym; });
  if (held_.size() == most_held_keys) release_keys();
  if (down) {
    held_.push_back({keysym, Clock::now()});
    last_pressed_ = keysym;
    confirmations_ = 0;
  }
  seat_.key({keysym}, down);
}

void InputMapper::physical_key(std::uint8_t scancode, bool down) {
  seat_.key({.xt_code = scancode}, down);
}

void InputMapper::confirm_held(std::uint32_t keysym) {
  const auto held = std::ranges::find(held_, keysym, &HeldKey::keysym);
  if (held == held_.end()) return;
  held->heard = Clock::now();
  if (keysym != last_pressed_) return;
  if (confirmations_ < confirmations_before_repeat) {
    ++confirmations_;
    return;
  }
  for (int i = 0; i < repeats_per_confirmation; ++i) seat_.key({keysym}, true);
}

void InputMapper::release_keys(Clock::time_point unheard_since) {
  const auto stale = [&](const HeldKey& held) { return held.heard < unheard_since; };
  for (const HeldKey& held : held_) {
    if (stale(held)) seat_.key({held.keysym}, false);
  }
  std::erase_if(held_, stale);
}

}  // namespace deskproto::server::selkies
