#pragma once

#include <random>
#include <vector>

#include "reference_server/screen/bands.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::screen {

/// A picture that owns its pixels.
struct Canvas {
  explicit Canvas(proto::Size extent, proto::Pixel colour = 0)
      : size{extent}, pixels(extent.area(), colour) {}
  explicit Canvas(proto::PictureView source) : Canvas{source.size()} {
    copy_pixels(source, view());
  }

  proto::MutablePictureView view() { return {pixels.data(), size}; }
  proto::PictureView view() const { return {pixels.data(), size}; }

  /// Whatever falls outside is left out.
  void draw(const Canvas& other, proto::Point at) {
    const proto::Rect area = intersection(proto::Rect::of(other.size, at), view().bounds());
    copy_pixels(other.view().crop(source_of(area, at)), view().crop(area));
  }

  /// What a viewer does with a change.
  void apply(const Change& change, proto::PictureView frame) {
    if (change.move) {
      const auto [destination, offset] = *change.move;
      draw(Canvas{view().crop(source_of(destination, offset))}, destination.origin());
    }
    change.changed.for_each(
        [&](proto::Rect area) { copy_pixels(frame.crop(area), view().crop(area)); });
  }

  proto::Size size;
  std::vector<proto::Pixel> pixels;
};

inline Canvas noise(proto::Size size, unsigned seed) {
  Canvas canvas{size};
  std::mt19937 random{seed};
  for (proto::Pixel& pixel : canvas.pixels) pixel = random() & proto::rgb_mask;
  return canvas;
}

/// Ragged lines of a few two-colour glyphs, which repeat as a terminal's do.
inline Canvas page_of_text(proto::Size size, unsigned seed, int line_pitch = 16) {
  std::vector<Canvas> glyphs;
  for (unsigned letter = 0; letter < 20; ++letter) {
    glyphs.push_back(noise({7, 10}, letter));
    for (proto::Pixel& pixel : glyphs.back().pixels) pixel = pixel % 3 == 0 ? 0 : 0xFFFFFF;
  }
  Canvas page{size, 0xFFFFFF};
  std::mt19937 random{seed};
  for (int y = 3; y < size.height; y += line_pitch) {
    const auto length = static_cast<int>(random() % static_cast<unsigned>(size.width));
    for (int x = 0; x < length; x += 8) {
      if (random() % 6 != 0) page.draw(glyphs[random() % glyphs.size()], {x, y});
    }
  }
  return page;
}

}  // namespace deskproto::server::screen
