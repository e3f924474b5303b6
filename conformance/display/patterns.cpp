#include "conformance/display/patterns.hpp"

#include <array>

namespace deskproto::display {
namespace {

using pixels::Picture;
using proto::Pixel;
using proto::Size;

/// A number that looks random, for each place.
std::uint32_t scramble(int x, int y, std::uint32_t seed) {
  std::uint32_t value = seed;
  for (const int part : {x, y, 0}) {
    value = (value + static_cast<std::uint32_t>(part) + 1) * 0x9E3779B1U;
    value ^= value >> 15;
  }
  return value;
}

Pixel any_colour(int x, int y, std::uint32_t seed) {
  return scramble(x, y, seed) & proto::rgb_mask;
}

template <class Shade>
Picture paint(Size size, const Shade& shade) {
  Picture picture{size};
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) picture.view().at(x, y) = shade(x, y);
  }
  return picture;
}

Pixel lettering(int x, int y, std::uint32_t seed) {
  const bool inked = x % 7 < 5 && y % 14 < 9 && scramble(x, y / 2, seed) % 3 == 0;
  return inked ? any_colour(0, 0, seed) & 0x3F3F7F : 0xFAF5E6;
}

Pixel gradient(int x, int y, std::uint32_t seed) {
  const auto wave = [&](int phase) {
    const unsigned step = (static_cast<unsigned>(phase) + seed * 37) % 510;
    return step < 255 ? step : 510 - step;
  };
  return proto::rgb(wave(x), wave(2 * y + 200), wave((x + y) / 2 + 330));
}

/// The counts lie in each range that ZRLE and Tight pack in a way of its own.
Pixel palettes(int x, int y, std::uint32_t seed) {
  constexpr std::array<unsigned, 5> counts{3, 12, 4, 90, 200};
  const int cell = x / 64 + y / 64;
  const int run_length = cell % 2 == 0 ? 1 : 9;
  const unsigned count = counts[static_cast<std::size_t>(cell) % counts.size()];
  return any_colour(static_cast<int>(scramble(x / run_length, y, seed) % count), cell, seed);
}

}  // namespace

Picture test_card(Size size, std::uint32_t seed) {
  return paint(size, [&](int x, int y) {
    const bool left = x < size.width / 2;
    if (y < size.height / 2) return left ? lettering(x, y, seed) : gradient(x, y, seed);
    if (left) return any_colour(x * 8 / size.width, 1, seed);
    return y < size.height * 7 / 8 ? palettes(x, y, seed) : any_colour(x, y, seed);
  });
}

Picture noise(Size size, std::uint32_t seed) {
  return paint(size, [&](int x, int y) { return any_colour(x, y, seed); });
}

Picture chequer(Size size, std::uint32_t seed) {
  return paint(size, [&](int x, int y) {
    return scramble(x / 8, y / 8, seed) >> 31 == 0 ? Pixel{0} : proto::rgb_mask;
  });
}

Cursor test_cursor(std::uint32_t seed) {
  const auto shade = [&](int x, int y) -> Pixel {
    if (x > 0 && y > 0 && scramble(x, y, seed) % 4 == 0) return 0;
    return scramble(y, x, seed) % 2 == 0 ? Cursor::light : Cursor::dark;
  };
  return {paint({13, 11}, shade), {3, 2}};
}

}  // namespace deskproto::display
