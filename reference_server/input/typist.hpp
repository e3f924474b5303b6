#pragma once

#include <bitset>
#include <optional>
#include <vector>

#include "reference_server/input/spare_keys.hpp"
#include "reference_server/screen/backend.hpp"

namespace deskproto::server::input {

using screen::Deadline;

/// Turns the keys of any number of controllers into those of one keyboard, so that what a viewer
/// means is what is typed. A back end supplies the keyboard.
class Typist {
 public:
  /// Returns a time if the press has to wait for a spare keycode: call it again then.
  Deadline press(std::uint64_t controller, screen::KeyName name);
  void release(std::uint64_t controller, screen::KeyName name);
  void release_all(std::uint64_t controller);
  /// Releases the controller's keys, and remembers its modifiers for `resume`.
  void suspend(std::uint64_t controller);
  /// Presses those of them again that it has not released since.
  void resume(std::uint64_t controller);
  bool holds(std::uint64_t controller) const;

  void release_everything();
  /// For a display whose applications repeat keys by themselves. It releases those that have been
  /// down for that long, but for modifiers, and says when the next will have been.
  Deadline release_repeating(Clock::duration longest_hold);

 protected:
  struct Snapshot {
    KeyboardState state;
    std::uint8_t locked_group = 0;
  };
  struct Plan {
    std::optional<Keystroke> stroke{};
    Deadline retry{};
  };

  ~Typist() = default;

  virtual const Keymap& keymap() = 0;
  /// Nothing, if the display has gone.
  virtual std::optional<Snapshot> look() = 0;
  virtual void send(Keycode key, bool down) = 0;
  /// The press that types, as opposed to one that only prepares it.
  virtual void strike(Keycode key) { send(key, true); }
  /// Sets those of the locks that are `affected`.
  virtual void lock(Modifiers affected, Modifiers locked, std::optional<std::uint8_t> group) = 0;
  /// Makes a key of the keymap's `unused_keys` type that symbol.
  virtual void lend(Keycode key, Keysym keysym) = 0;
  virtual Plan plan(Keysym keysym, const KeyboardState& state, Keycode physical);

  std::bitset<256> held_keys() const;
  SpareKeys& spare_keys() { return spare_keys_; }
  const SpareKeys& spare_keys() const { return spare_keys_; }

 private:
  struct Held {
    std::uint64_t controller;
    screen::KeyName name;
    Keycode key;
    Clock::time_point since;

    bool is(std::uint64_t sender, screen::KeyName other) const;
  };

  std::optional<Snapshot> take_snapshot();
  std::vector<Held>::iterator find_held(std::uint64_t controller, screen::KeyName name);
  void let_go(std::vector<Held>::iterator held);
  bool drop_windows_altgr(std::uint64_t controller, screen::KeyName typed);
  void perform(std::uint64_t controller, screen::KeyName name, const Keystroke& stroke,
               const Snapshot& snapshot);
  void adjust(const Keystroke& stroke, const Snapshot& snapshot, bool apply);

  SpareKeys spare_keys_;
  bool warned_of_no_spare_ = false;
  std::vector<Held> held_;  ///< In the order in which they were pressed.
  std::vector<Held> suspended_;
};

}  // namespace deskproto::server::input
