#pragma once

#include <optional>

#include "conformance/display/user.hpp"

namespace deskproto::rfb::viewer_cases {

using pixels::Picture;

/// Where a viewer shows the framebuffer on its display.
struct Window {
  proto::Rect area;
  /// The part of the framebuffer that it shows, from the top left corner.
  proto::Size shown;

  bool is_scaled() const { return area.size() != shown; }
  /// The middle of that pixel of the framebuffer, on the display.
  proto::Point place_of(proto::Point pixel) const;
  /// `shot`, which is of `area`, at the framebuffer's scale.
  Picture unscaled(const Picture& shot) const;
};

bool is_near(proto::Pixel a, proto::Pixel b, int tolerance);
/// The smallest area around the pixels that are `first` in one shot and `second` in the next.
proto::Rect area_that_turned(const Picture& before, proto::Pixel first, const Picture& after,
                             proto::Pixel second);
/// The share of the pixels of `shot` that are near those of `expected`, which may be larger.
double agreement(const Picture& shot, const Picture& expected, int tolerance);

Picture solid(proto::Size size, proto::Pixel colour);
/// Large squares of flat colours, which can be recognised at any scale.
Picture squares(proto::Size size, std::uint32_t seed);

}  // namespace deskproto::rfb::viewer_cases
