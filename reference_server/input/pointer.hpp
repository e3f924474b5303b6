#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "reference_server/screen/notices.hpp"

namespace deskproto::server::input {

/// Turns the pointers of any number of controllers into one. A back end supplies that one.
class Pointer {
 public:
  void move(std::uint64_t controller, proto::Point position);
  /// A button is down while any controller holds it.
  void set_buttons(std::uint64_t controller, std::uint16_t buttons);
  /// Releases the controller's buttons until it presses them anew. Were they to come back with its
  /// next move, they would click on whatever is there.
  void suspend(std::uint64_t controller);
  void release_all();
  bool holds(std::uint64_t controller) const;

 protected:
  explicit Pointer(screen::Notify notify) : notify_{std::move(notify)} {}
  ~Pointer() = default;

  virtual void send_move(proto::Point position) = 0;
  /// `button` is numbered as in X.
  virtual void send_button(std::uint8_t button, bool down) = 0;

  /// Tells of the position if it is a new one, and says whether it was.
  bool report(proto::Point position, std::uint64_t mover);
  std::uint16_t buttons_down() const;
  void send(unsigned before, unsigned after);

 private:
  struct Held {
    std::uint64_t controller;
    std::uint16_t buttons;
    std::uint16_t ignored;  ///< Released by `suspend`, and still down at the viewer.
  };

  void replace(Held now);

  screen::Notify notify_;
  std::vector<Held> held_;
  proto::Point position_;
};

/// One that takes Linux's button codes, and has wheels in place of four of X's buttons.
class EvdevPointer : public Pointer {
 protected:
  /// As Wayland and the portal number them.
  enum class Axis : std::uint32_t { vertical, horizontal };

  using Pointer::Pointer;
  ~EvdevPointer() = default;

  virtual void send_code(int code, bool down) = 0;
  /// `step` is 1 for down or right, and otherwise -1.
  virtual void send_click(Axis axis, int step) = 0;

 private:
  void send_button(std::uint8_t button, bool down) final;
};

}  // namespace deskproto::server::input
