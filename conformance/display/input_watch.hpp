#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "conformance/display/x_client.hpp"
#include "proto/picture.hpp"

namespace deskproto::display {

/// A key as an application would understand it.
struct Key {
  bool down = false;
  std::uint8_t code = 0;
  std::uint32_t keysym = 0;
  bool shift = false;
  bool control = false;
};

struct Click {
  bool down = false;
  int button = 0;  ///< From 1.
  proto::Point position;

  friend bool operator==(const Click&, const Click&) = default;
};

/// While it lives, an X display's keys and clicks come to it, and reach no application.
class InputWatch {
 public:
  /// Throws `Failure`, as every call may.
  explicit InputWatch(const std::string& display);

  /// False if another program, such as a screen locker, holds the keyboard or the pointer.
  bool has_grabs() const { return has_grabs_; }
  int button_count() const;
  /// Whether the light of Caps Lock is on.
  bool caps_lock() const;
  /// Does nothing on a display without XKB.
  void set_caps_lock(bool on) const;

  /// Adds what has come to the members below.
  void read();

  std::vector<Key> keys;
  std::vector<Click> clicks;
  std::vector<proto::Point> moves;

 private:
  void add_keys(const std::vector<xcb_key_press_event_t>& events);

  XClient x_;
  bool has_xkb_;
  bool has_grabs_;
};

/// Such as `Page_Up`.
std::string keysym_name(std::uint32_t keysym);

}  // namespace deskproto::display
