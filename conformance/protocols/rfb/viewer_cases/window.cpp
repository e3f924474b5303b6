#include "conformance/protocols/rfb/viewer_cases/window.hpp"

#include <algorithm>
#include <cstdlib>

namespace deskproto::rfb::viewer_cases {

using proto::Pixel;
using proto::Point;
using proto::Rect;

Point Window::place_of(Point pixel) const {
  return {area.x + (2 * pixel.x + 1) * area.width / (2 * shown.width),
          area.y + (2 * pixel.y + 1) * area.height / (2 * shown.height)};
}

Picture Window::unscaled(const Picture& shot) const {
  if (!is_scaled()) return shot;
  Picture picture{shown};
  for_each_tile(picture.bounds(), {1, 1}, [&](Rect pixel) {
    const Point place = place_of(pixel.origin());
    picture.view().at(pixel.x, pixel.y) = shot.colour(place.x - area.x, place.y - area.y);
  });
  return picture;
}

bool is_near(Pixel a, Pixel b, int tolerance) {
  const auto differs = [&](int shift) {
    return std::abs(static_cast<int>(a >> shift & 255) - static_cast<int>(b >> shift & 255)) >
           tolerance;
  };
  return !differs(16) && !differs(8) && !differs(0);
}

Rect area_that_turned(const Picture& before, Pixel first, const Picture& after, Pixel second) {
  constexpr int tolerance = 70;
  const Rect both = intersection(before.bounds(), after.bounds());
  Point least{both.width, both.height};
  Point most{-1, -1};
  for (int y = 0; y < both.height; ++y) {
    for (int x = 0; x < both.width; ++x) {
      if (!is_near(before.colour(x, y), first, tolerance) ||
          !is_near(after.colour(x, y), second, tolerance))
        continue;
      least = {std::min(least.x, x), std::min(least.y, y)};
      most = {std::max(most.x, x), std::max(most.y, y)};
    }
  }
  return most.x < 0 ? Rect{} : Rect{least.x, least.y, most.x + 1 - least.x, most.y + 1 - least.y};
}

double agreement(const Picture& shot, const Picture& expected, int tolerance) {
  std::size_t near = 0;
  for (int y = 0; y < shot.size().height; ++y) {
    for (int x = 0; x < shot.size().width; ++x) {
      if (is_near(shot.colour(x, y), expected.colour(x, y), tolerance)) ++near;
    }
  }
  return static_cast<double>(near) / static_cast<double>(shot.size().area());
}

Picture solid(proto::Size size, Pixel colour) {
  Picture picture{size};
  fill(picture.view(), colour);
  return picture;
}

Picture squares(proto::Size size, std::uint32_t seed) {
  constexpr int side = 40;
  const Picture colours = display::noise({size.width / side + 1, size.height / side + 1}, seed);
  Picture picture{size};
  for_each_tile(picture.bounds(), {side, side}, [&](Rect square) {
    fill(picture.view().crop(square), colours.colour(square.x / side, square.y / side));
  });
  return picture;
}

}  // namespace deskproto::rfb::viewer_cases
