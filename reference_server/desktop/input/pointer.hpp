#pragma once

#include "reference_server/desktop/worker.hpp"

namespace deskproto::desktop {

/// Moves and clicks through XTEST, and reports the cursor's shape and position.
class Pointer {
 public:
  /// Throws `Failure`.
  Pointer(const Connection& x, Notify notify);

  void move(std::uint64_t controller, proto::Point position);
  /// A button is down while any controller holds it.
  void set_buttons(std::uint64_t controller, std::uint16_t buttons);
  void release_all();

  void on_event(const xcb_generic_event_t& event);
  void report_shape();
  /// X has no event for every move of the pointer, so this asks. It says when to call it next.
  Clock::time_point follow();

 private:
  struct Held {
    std::uint64_t controller;
    std::uint16_t buttons;
  };

  std::uint16_t buttons_down() const;

  const Connection& x_;
  Notify notify_;
  int cursor_event_;
  std::vector<Held> held_;
  proto::Point position_;
  Clock::time_point next_look_;
  Clock::time_point attentive_until_;
  std::shared_ptr<const Cursor> shape_;
  bool shape_changed_ = true;
};

}  // namespace deskproto::desktop
