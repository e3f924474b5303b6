#pragma once

// Made-up screens, the same on every machine.

#include <cstdint>
#include <vector>

#include "proto/picture.hpp"

namespace deskproto::testing {

struct Picture {
  explicit Picture(proto::Size whole) : size{whole}, pixels(whole.area()) {}

  proto::MutablePictureView view() { return {pixels.data(), size}; }
  proto::PictureView view() const { return {pixels.data(), size}; }

  proto::Size size;
  std::vector<proto::Pixel> pixels;
};

/// Runs of about `run` pixels out of that many colours, with junk in the unused top byte.
Picture patches(proto::Size size, std::uint32_t seed, std::uint32_t colours, std::uint32_t run);
/// Lines of words in four colours on white, from an alphabet of 64 shapes with grey edges.
Picture text_like(proto::Size size);
/// Smooth waves of colour, with a little grain.
Picture photo_like(proto::Size size);

/// The peak signal-to-noise ratio in decibels. Infinite for equal pictures.
double psnr(proto::PictureView a, proto::PictureView b);

}  // namespace deskproto::testing
