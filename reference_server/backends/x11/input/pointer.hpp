#pragma once

#include "reference_server/backends/x11/input/footprint.hpp"
#include "reference_server/input/pointer.hpp"

namespace deskproto::server::x11 {

/// Moves and clicks through XTEST, and reports the cursor's shape and position.
class Pointer final : public input::Pointer {
 public:
  /// Throws `Failure`.
  Pointer(const Connection& x, const Origin& origin, const Notify& notify);

  void describe(Footprint& footprint) const { footprint.buttons = buttons_down(); }
  void undo(const Footprint& footprint) { send(footprint.buttons, 0); }

  void on_event(const xcb_generic_event_t& event);
  void report_shape();
  /// X has no event for every move of the pointer, so this asks. It says when to call it next.
  Clock::time_point follow();

 private:
  void send_move(proto::Point position) override;
  void send_button(std::uint8_t button, bool down) override;

  const Connection& x_;
  const Origin& origin_;
  Notify notify_;
  int cursor_event_;
  Clock::time_point next_look_;
  Clock::time_point attentive_until_;
  std::shared_ptr<const Cursor> shape_;
  bool shape_changed_ = true;
};

}  // namespace deskproto::server::x11
