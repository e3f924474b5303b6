#include "tests/rig/pictures.hpp"

#include <array>
#include <cmath>
#include <limits>

namespace deskproto::testing {

using namespace proto;

namespace {

constexpr std::uint32_t scrambled(std::uint32_t value) {
  value = (value ^ value >> 16) * 0x7FEB'352D;
  value = (value ^ value >> 15) * 0x846C'A68B;
  return value ^ value >> 16;
}

void draw_glyph(MutablePictureView cell, std::uint32_t glyph, Pixel ink) {
  const Pixel edge = (ink >> 1 & 0x7F7F7F) + 0x808080;
  for (int y = 3; y < cell.height() - 3; ++y) {
    // Each pattern lasts three rows, which makes strokes.
    const std::uint32_t bits = scrambled(glyph * 8 + static_cast<std::uint32_t>(y / 3));
    for (int x = 1; x < cell.width() - 1; ++x) {
      const std::uint32_t shade = bits >> 3 * x & 7;
      if (shade < 4) cell.at(x, y) = shade < 3 ? ink : edge;
    }
  }
}

}  // namespace

Picture patches(Size size, std::uint32_t seed, std::uint32_t colours, std::uint32_t run) {
  Picture picture{size};
  std::uint32_t state = scrambled(seed);
  Pixel colour = 0;
  for (Pixel& pixel : picture.pixels) {
    const std::uint32_t chance = scrambled(state++);
    if (chance % run == 0 || &pixel == picture.pixels.data()) {
      colour = scrambled(seed + scrambled(chance) % colours) & rgb_mask;
    }
    pixel = colour | (chance & ~rgb_mask);
  }
  return picture;
}

Picture text_like(Size size) {
  constexpr std::array<Pixel, 4> inks{0x000000, 0x0000C0, 0x008000, 0xA02020};
  Picture picture{size};
  fill(picture.view(), 0xFFFFFF);
  std::uint32_t count = 0;
  Pixel ink = 0;
  for_each_tile(Rect::of(size), {8, 16}, [&](Rect cell) {
    const std::uint32_t chance = scrambled(++count);
    const auto line_width = scrambled(static_cast<std::uint32_t>(cell.y) + 1) % 100;
    if (cell.x * 100 > static_cast<int>(line_width) * size.width) return;
    if (chance % 6 == 0) {
      ink = inks[(chance >> 8) % inks.size()];
    } else {
      draw_glyph(picture.view().crop(cell), chance >> 26, ink);
    }
  });
  return picture;
}

Picture photo_like(Size size) {
  Picture picture{size};
  std::uint32_t count = 0;
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      const std::uint32_t grain = scrambled(++count) % 7;
      const auto wave = [&](double across, double down) {
        return static_cast<unsigned>(124 + 120 * std::sin(x / across) * std::cos(y / down)) + grain;
      };
      picture.view().at(x, y) = rgb(wave(97, 61), wave(43, 131), wave(171, 37));
    }
  }
  return picture;
}

double psnr(PictureView a, PictureView b) {
  if (a.size() != b.size()) return 0;
  double sum = 0;
  for (int y = 0; y < a.height(); ++y) {
    for (int x = 0; x < a.width(); ++x) {
      for (const int shift : {0, 8, 16}) {
        const auto part = [&](PictureView from) { return 1.0 * (from.at(x, y) >> shift & 255); };
        sum += (part(a) - part(b)) * (part(a) - part(b));
      }
    }
  }
  if (sum == 0) return std::numeric_limits<double>::infinity();
  return 10 * std::log10(255.0 * 255 * 3 * static_cast<double>(a.size().area()) / sum);
}

}  // namespace deskproto::testing
