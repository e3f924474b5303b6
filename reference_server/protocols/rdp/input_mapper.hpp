#pragma once

#include <bitset>
#include <cstdint>

#include "proto/rdp/event.hpp"
#include "reference_server/core/seat.hpp"

namespace deskproto::server::rdp {

/// Turns one client's input events into the desktop's. Destroying it lets go of what it holds.
class InputMapper final : core::Watcher {
 public:
  InputMapper(const core::Services& services, core::Link& link);
  InputMapper(const InputMapper&) = delete;
  InputMapper& operator=(const InputMapper&) = delete;
  ~InputMapper();

  void receive(const proto::rdp::Event& event);
  core::Seat& seat() { return seat_; }

 private:
  void on_leds() override { locks_ = desktop_.leds(); }

  void on_key(const proto::rdp::KeyEvent& key);
  void on_character(std::uint32_t unit);
  void on_locks(std::uint8_t locks);
  void on_pointer(const proto::rdp::PointerEvent& pointer);

  void set_key(std::uint32_t xt_code, bool down);
  void point(proto::Point position, unsigned changed_buttons, bool down);
  void turn(int& wheel, int rotation, unsigned forward_button, unsigned backward_button);

  core::Desktop& desktop_;
  core::Seat seat_;

  std::bitset<256> keys_;
  bool pause_begun_ = false;
  std::uint32_t high_surrogate_ = 0;
  /// The desktop's locks, once it has caught up with our keys.
  screen::Leds locks_;

  proto::Point position_;
  unsigned buttons_ = 0;
  int wheel_ = 0;
  int sideways_wheel_ = 0;
};

}  // namespace deskproto::server::rdp
