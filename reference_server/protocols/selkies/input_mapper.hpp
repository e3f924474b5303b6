#pragma once

#include <cstdint>
#include <vector>

#include "reference_server/core/seat.hpp"

namespace deskproto::server::selkies {

/// Turns one viewer's input messages into the desktop's keys and pointer.
class InputMapper {
 public:
  InputMapper(const core::Desktop& desktop, core::Seat& seat)
      : desktop_{desktop}, seat_{seat}, position_{desktop.pointer()} {}

  /// `position` is in a picture of size `stream`, and is clamped to it.
  void move_to(proto::Point position, proto::Size stream);
  void move_by(proto::Point offset);
  /// Bit n is X button n + 1.
  void set_buttons(std::uint16_t buttons);
  void set_button(unsigned button, bool down);
  /// Positive is right and down.
  void scroll(proto::Point clicks);
  void on_pointer_moved(std::uint64_t mover);

  void key(std::uint32_t keysym, bool down);
  /// By its XT scancode, so that the display's layout decides what it types.
  void physical_key(std::uint8_t scancode, bool down);
  /// A client that confirms its keys leaves repeating to us. Counting the confirmations, in place
  /// of time, keeps a slow link from making repeats.
  void confirm_held(std::uint32_t keysym);
  /// Lets go of the keys that have not been pressed or confirmed since then.
  void release_keys(Clock::time_point unheard_since = Clock::time_point::max());

 private:
  struct HeldKey {
    std::uint32_t keysym;
    Clock::time_point heard;
  };

  void place(std::int64_t x, std::int64_t y);
  void point(unsigned buttons);
  void click(unsigned button, int count);

  const core::Desktop& desktop_;
  core::Seat& seat_;
  /// The desktop learns of our own moves too late for the click that follows one.
  proto::Point position_;
  std::uint16_t buttons_ = 0;
  std::vector<HeldKey> held_;
  std::uint32_t last_pressed_ = 0;
  int confirmations_ = 0;  ///< Of that key.
};

}  // namespace deskproto::server::selkies
