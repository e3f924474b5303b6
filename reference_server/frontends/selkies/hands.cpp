#include "reference_server/frontends/selkies/hands.hpp"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace deskproto::selkies {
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

Hands::Hands(const Services& services, SilenceWatch::Link& link, bool view_only)
    : desktop_{services.desktop},
      controller_{view_only ? nullptr : desktop_.make_controller()},
      position_{desktop_.pointer()} {
  if (controller_) silence_watch_.emplace(services.loop, *controller_, link);
}

void Hands::move_to(proto::Point position, proto::Size stream) {
  const proto::Size screen = desktop_.size();
  place(to_screen(position.x, stream.width, screen.width),
        to_screen(position.y, stream.height, screen.height));
}

void Hands::move_by(proto::Point offset) {
  if (offset == proto::Point{}) return;
  place(std::int64_t{position_.x} + offset.x, std::int64_t{position_.y} + offset.y);
}

void Hands::place(std::int64_t x, std::int64_t y) {
  const proto::Size screen = desktop_.size();
  position_ = {static_cast<int>(std::clamp<std::int64_t>(x, 0, screen.width - 1)),
               static_cast<int>(std::clamp<std::int64_t>(y, 0, screen.height - 1))};
  point(buttons_);
}

void Hands::set_buttons(std::uint16_t buttons) {
  if (std::exchange(buttons_, buttons) != buttons) point(buttons);
}

void Hands::set_button(unsigned button, bool down) {
  if (button > last_button) return;
  const unsigned bit = 1U << (button - 1);
  set_buttons(static_cast<std::uint16_t>(down ? buttons_ | bit : buttons_ & ~bit));
}

void Hands::scroll(proto::Point clicks) {
  // One short message can ask for many clicks, so pausing the reads would not bound them.
  if (congested()) return;
  click(clicks.y > 0 ? wheel_down : wheel_up, std::abs(clicks.y));
  click(clicks.x > 0 ? wheel_right : wheel_left, std::abs(clicks.x));
}

void Hands::click(unsigned button, int count) {
  for (; count > 0; --count) {
    point(buttons_ | 1U << (button - 1));
    point(buttons_);
  }
}

void Hands::point(unsigned buttons) {
  if (!controller_) return;
  controller_->pointer(position_, static_cast<std::uint16_t>(buttons));
  silence_watch_->on_input();
}

void Hands::on_pointer_moved(std::uint64_t mover) {
  if (!are(mover)) position_ = desktop_.pointer();
}

void Hands::key(std::uint32_t keysym, bool down) {
  if (!controller_) return;
  std::erase_if(held_, [&](const HeldKey& held) { return held.keysym == keysym; });
  if (held_.size() == most_held_keys) release_keys();
  if (down) {
    held_.push_back({keysym, Clock::now()});
    last_pressed_ = keysym;
    confirmations_ = 0;
  }
  controller_->key(keysym, down);
  silence_watch_->on_input();
}

void Hands::physical_key(std::uint8_t scancode, bool down) {
  if (!controller_) return;
  controller_->scancode(scancode, 0, down);
  silence_watch_->on_input();
}

void Hands::confirm_held(std::uint32_t keysym) {
  const auto held = std::ranges::find(held_, keysym, &HeldKey::keysym);
  if (held == held_.end()) return;
  held->heard = Clock::now();
  if (keysym != last_pressed_) return;
  if (confirmations_ < confirmations_before_repeat) {
    ++confirmations_;
    return;
  }
  for (int i = 0; i < repeats_per_confirmation; ++i) controller_->key(keysym, true);
  silence_watch_->on_input();
}

void Hands::release_keys(Clock::time_point unheard_since) {
  const auto stale = [&](const HeldKey& held) { return held.heard < unheard_since; };
  for (const HeldKey& held : held_) {
    if (stale(held)) controller_->key(held.keysym, false);
  }
  std::erase_if(held_, stale);
}

void Hands::set_clipboard(std::string utf8) {
  if (controller_) controller_->set_clipboard(std::move(utf8));
}

std::optional<std::uint64_t> Hands::resize(proto::Size size) {
  if (!controller_) return std::nullopt;
  return controller_->resize(size, {});
}

}  // namespace deskproto::selkies
