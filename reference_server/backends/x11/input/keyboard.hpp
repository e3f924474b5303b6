#pragma once

#include "reference_server/backends/x11/input/spare_keys.hpp"
#include "reference_server/backends/x11/worker.hpp"

namespace deskproto::server::x11 {

/// Types through XTEST, and reports the LEDs and the bell.
class Keyboard {
 public:
  /// `catch_up` must pass the events that libxcb has queued to `on_event`. Throws `Failure`.
  Keyboard(const Connection& x, Notify notify, std::function<void()> catch_up);

  /// Returns a time if the press has to wait for a spare keycode: call it again then.
  Deadline press(std::uint64_t controller, KeyName name);
  void release(std::uint64_t controller, KeyName name);
  void release_all(std::uint64_t controller);
  /// Releases the controller's keys, and remembers its modifiers for `resume`.
  void suspend(std::uint64_t controller);
  /// Presses those of them again that it has not released since.
  void resume(std::uint64_t controller);
  bool holds(std::uint64_t controller) const;
  /// Releases every key, and takes back the spare ones.
  void finish();

  void describe(Footprint& footprint) const;
  void undo(const Footprint& footprint);

  void on_event(const xcb_generic_event_t& event);
  /// Call between keystrokes, so that a lock lifted for one of them goes unreported.
  void report_leds();

 private:
  struct Held {
    std::uint64_t controller;
    KeyName name;
    Keycode key;
    Clock::time_point since;

    bool is(std::uint64_t sender, KeyName other) const;
  };
  struct Snapshot {
    KeyboardState state;
    std::uint8_t locked_group = 0;
    xcb_window_t recipient = XCB_NONE;
    bool repeats = false;
  };

  const Keymap& keymap();
  std::optional<Snapshot> look();
  std::bitset<256> held_keys() const;
  std::vector<Held>::iterator find_held(std::uint64_t controller, KeyName name);
  void let_go(std::vector<Held>::iterator held);
  bool drop_windows_altgr(std::uint64_t controller, KeyName typed);
  void perform(std::uint64_t controller, KeyName name, const Keystroke& stroke,
               const Snapshot& snapshot);
  void adjust(const Keystroke& stroke, const Snapshot& snapshot, bool apply);
  void send(Keycode key, bool down) const;
  void press_without_repeat(Keycode key, const Snapshot& snapshot) const;

  const Connection& x_;
  Notify notify_;
  std::function<void()> catch_up_;
  std::uint8_t xkb_event_ = 0;
  std::unique_ptr<xkb_context, Deleter<xkb_context_unref>> context_;
  std::optional<Keymap> keymap_;
  bool keymap_changed_ = true;
  SpareKeys spare_keys_;
  bool warned_of_no_spare_ = false;
  std::vector<Held> held_;  ///< In the order in which they were pressed.
  std::vector<Held> suspended_;
  Leds leds_;
  bool leds_changed_ = true;
};

}  // namespace deskproto::server::x11
