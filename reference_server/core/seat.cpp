#include "reference_server/core/seat.hpp"

#include <algorithm>
#include <utility>

#include "proto/selkies/key_codes.hpp"

namespace deskproto::server::core {

Seat::Seat(const Services& services, Link& link)
    : services_{services}, link_{link}, congestion_timer_{services.loop} {
  if (link.rights != Rights::full) return;
  silence_watch_.emplace(services.loop, controller_.emplace(services.desktop), link);
}

void Seat::key(screen::KeyName name, bool down) {
  if (!controller_ || is_blocked(name)) return;
  controller_->key(name, down);
  silence_watch_->on_input();
}

/// Keys that type no character lie alike in most layouts. Any other that comes with no keysym is
/// taken for what it is on a US keyboard.
bool Seat::is_blocked(screen::KeyName name) const {
  constexpr std::uint32_t first_function_keysym = 0xFF00;
  const std::vector<std::uint32_t>& blocked = services_.settings.blocked_keysyms;
  if (blocked.empty()) return false;
  const auto blocks = [&](std::uint32_t keysym) { return std::ranges::count(blocked, keysym) > 0; };
  const auto blocks_key = [&](const proto::selkies::PhysicalKey& key) {
    return key.scancode == name.xt_code && blocks(key.keysym) &&
           (name.keysym == 0 || key.keysym >= first_function_keysym);
  };
  return blocks(name.keysym) ||
         (name.xt_code != 0 && std::ranges::any_of(proto::selkies::physical_keys, blocks_key));
}

void Seat::pointer(proto::Point position, std::uint16_t buttons) {
  if (!controller_) return;
  controller_->pointer(position, buttons);
  silence_watch_->on_input();
}

void Seat::set_clipboard(std::string utf8) {
  if (controller_) controller_->set_clipboard(std::move(utf8));
}

std::optional<std::uint64_t> Seat::resize(proto::Size size, screen::Monitors monitors) {
  return controller_ ? controller_->resize(size, std::move(monitors)) : std::nullopt;
}

void Seat::regulate_reading() {
  constexpr std::chrono::milliseconds poll_interval{5};
  const bool behind = congested();
  link_.pause_reading(behind);
  if (behind) congestion_timer_.start(poll_interval, [this] { regulate_reading(); });
}

}  // namespace deskproto::server::core
