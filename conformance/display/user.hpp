#pragma once

#include <set>
#include <string>

#include "conformance/display/image_layout.hpp"
#include "conformance/display/patterns.hpp"

namespace deskproto::display {

/// A person at an X display, who looks at the screen and uses the keyboard and the mouse. Each call
/// returns once the display has carried it out, and throws `Failure` if the display is gone.
class User {
 public:
  /// Throws `Failure`.
  explicit User(const std::string& display);
  User(const User&) = delete;
  User& operator=(const User&) = delete;
  ~User() { release_all(); }

  proto::Rect bounds() const { return x_.bounds(); }
  std::array<unsigned, 3> maxima() const { return layout_.maxima(); }
  pixels::Picture look(proto::Rect area) const { return layout_.grab(area); }
  /// The one that the display draws over the screen, with premultiplied alpha.
  Cursor cursor() const;

  void move(proto::Point to);
  /// Moves the pointer out of the way, into the last corner.
  void leave() { move({bounds().width - 1, bounds().height - 1}); }
  /// Buttons count from 1.
  void button(int number, bool down);
  /// Whether a key gives that keysym with no modifier.
  bool has_key(std::uint32_t keysym) const { return keycode_of(keysym) != 0; }
  void key(std::uint32_t keysym, bool down);
  /// It never throws.
  void release_all();

  /// These two act on the application's window that is under the pointer.
  void focus();
  void enlarge_window(proto::Size by);
  /// Takes the keyboard away from every window.
  void unfocus();

 private:
  std::uint8_t keycode_of(std::uint32_t keysym) const;
  xcb_window_t window_under_pointer() const;
  void fake(std::uint8_t press, std::uint8_t detail, bool down);

  XClient x_;
  ImageLayout layout_;
  std::set<std::pair<std::uint8_t, std::uint8_t>>
      held_;  ///< The type of each press, and its detail.
};

}  // namespace deskproto::display
