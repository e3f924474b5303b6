#pragma once

#include "reference_server/backends/x11/input/footprint.hpp"
#include "reference_server/input/typist.hpp"

namespace deskproto::server::x11 {

using input::Keycode;
using input::Keysym;
using input::Modifiers;

/// Types through XTEST, and reports the LEDs and the bell.
class Keyboard final : public input::Typist {
 public:
  /// `catch_up` must pass the events that libxcb has queued to `on_event`. Throws `Failure`.
  Keyboard(const Connection& x, Notify notify, std::function<void()> catch_up);

  /// Releases every key, and takes back the spare ones.
  void finish();

  void describe(Footprint& footprint) const;
  void undo(const Footprint& footprint);

  void on_event(const xcb_generic_event_t& event);
  /// Call between keystrokes, so that a lock lifted for one of them goes unreported.
  void report_leds();

 private:
  const input::Keymap& keymap() override;
  std::optional<Snapshot> look() override;
  void send(Keycode key, bool down) override;
  void strike(Keycode key) override;
  void lock(Modifiers affected, Modifiers locked, std::optional<std::uint8_t> group) override;
  void lend(Keycode key, Keysym keysym) override;
  void map(Keycode key, Keysym keysym) const;

  const Connection& x_;
  Notify notify_;
  std::function<void()> catch_up_;
  std::uint8_t xkb_event_ = 0;
  input::XkbContext context_;
  std::optional<input::Keymap> keymap_;
  bool keymap_changed_ = true;
  // As of the last `look`.
  xcb_window_t recipient_ = XCB_NONE;
  bool repeats_ = false;
  Leds leds_;
  bool leds_changed_ = true;
};

}  // namespace deskproto::server::x11
