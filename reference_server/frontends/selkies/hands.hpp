#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/frontends/services.hpp"
#include "reference_server/frontends/silence_watch.hpp"

namespace deskproto::selkies {

/// What one viewer does to the desktop. For a viewer that may only look, it does nothing.
class Hands {
 public:
  Hands(const Services& services, SilenceWatch::Link& link, bool view_only);

  bool are(std::uint64_t controller) const {
    return controller_ && controller_->id() == controller;
  }
  bool congested() const { return controller_ && controller_->congested(); }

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

  void set_clipboard(std::string utf8);
  /// The ticket of `Controller::resize`.
  std::optional<std::uint64_t> resize(proto::Size size);

 private:
  struct HeldKey {
    std::uint32_t keysym;
    Clock::time_point heard;
  };

  void place(std::int64_t x, std::int64_t y);
  void point(unsigned buttons);
  void click(unsigned button, int count);

  desktop::Desktop& desktop_;
  std::unique_ptr<desktop::Controller> controller_;
  std::optional<SilenceWatch> silence_watch_;
  /// The desktop learns of our own moves too late for the click that follows one.
  proto::Point position_;
  std::uint16_t buttons_ = 0;
  std::vector<HeldKey> held_;
  std::uint32_t last_pressed_ = 0;
  int confirmations_ = 0;  ///< Of that key.
};

}  // namespace deskproto::selkies
