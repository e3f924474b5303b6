#pragma once

#include "reference_server/backends/x11/input/footprint.hpp"
#include "reference_server/backends/x11/worker.hpp"

namespace deskproto::server::x11 {

/// Moves and clicks through XTEST, and reports the cursor's shape and position.
class Pointer {
 public:
  /// Throws `Failure`.
  Pointer(const Connection& x, Notify notify);

  void move(std::uint64_t controller, proto::Point position);
  /// A button is down while any controller holds it.
  void set_buttons(std::uint64_t controller, std::uint16_t buttons);
  /// Releases the controller's buttons until it presses them anew. Were they to come back with its
  /// next move, they would click on whatever is there.
  void suspend(std::uint64_t controller);
  void release_all();
  bool holds(std::uint64_t controller) const;

  void describe(Footprint& footprint) const { footprint.buttons = buttons_down(); }
  void undo(const Footprint& footprint) const { send(footprint.buttons, 0); }

  void on_event(const xcb_generic_event_t& event);
  void report_shape();
  /// X has no event for every move of the pointer, so this asks. It says when to call it next.
  Clock::time_point follow();

 private:
  struct Held {
    std::uint64_t controller;
    std::uint16_t buttons;
    std::uint16_t ignored;  ///< Released by `suspend`, and still down at the viewer.
  };

  std::uint16_t buttons_down() const;
  void replace(Held now);
  void send(unsigned before, unsigned after) const;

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

}  // namespace deskproto::server::x11
