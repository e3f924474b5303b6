#pragma once

#include <array>
#include <string>
#include <vector>

#include "conformance/display/image_layout.hpp"
#include "conformance/display/patterns.hpp"
#include "conformance/display/x_client.hpp"

namespace deskproto::display {

/// A window that covers an X display. Each call returns once the display has carried it out, and
/// throws `Failure` if the display is gone.
class Canvas {
 public:
  /// Shows nothing until the first `draw`. Throws `Failure`.
  explicit Canvas(std::string name);

  const std::string& name() const { return name_; }
  proto::Size size() const { return size_; }
  /// Empty without RandR 1.5.
  std::vector<proto::Rect> monitors() const;
  /// The largest value of red, green and blue.
  std::array<unsigned, 3> maxima() const { return layout_.maxima(); }

  void draw(const pixels::Picture& picture, proto::Point at = {});
  /// Moves pixels within the window, as an application does to scroll.
  void copy(proto::Rect from, proto::Point to);
  /// All that the screen shows, whoever drew it.
  pixels::Picture grab() const { return layout_.grab(x_.bounds()); }

  void show(const Cursor& cursor);
  proto::Point pointer() const;
  void ring() const;

 private:
  xcb_pixmap_t bitmap(const pixels::Picture& picture, bool (*is_set)(proto::Pixel)) const;
  void copy_between(xcb_drawable_t source, xcb_drawable_t target, proto::Rect from,
                    proto::Point to) const;
  void finish_drawing() const;

  std::string name_;
  XClient x_;
  proto::Size size_;
  ImageLayout layout_;
  xcb_window_t window_;
  xcb_pixmap_t backdrop_;  ///< The display repaints the window from it, so no event need be read.
  xcb_gcontext_t context_;
};

}  // namespace deskproto::display
