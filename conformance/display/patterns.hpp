#pragma once

// What the check draws. The same seed gives the same picture on every machine.

#include <cstdint>

#include "conformance/pixels/picture.hpp"

namespace deskproto::display {

/// Two-colour detail, a smooth gradient, flat bars, palettes of several sizes, and noise: something
/// for each branch of an encoder.
pixels::Picture test_card(proto::Size size, std::uint32_t seed);
pixels::Picture noise(proto::Size size, std::uint32_t seed);
/// Black and white squares, which can be recognised even through a wrong pixel format.
pixels::Picture chequer(proto::Size size, std::uint32_t seed);

/// A cursor of two colours. A pixel that is 0 is transparent, and any other is opaque.
struct Cursor {
  static constexpr proto::Pixel light = 0xFF'F0A020;
  static constexpr proto::Pixel dark = 0xFF'102080;

  pixels::Picture picture;
  proto::Point hotspot;
};

/// A shape with no symmetry, whose rows do not fill whole bytes.
Cursor test_cursor(std::uint32_t seed);

}  // namespace deskproto::display
