#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "proto/picture.hpp"

namespace deskproto::server::x11 {

/// How an X server stores a true-colour image, and the way from there to `proto::Pixel`.
class PixelLayout {
 public:
  struct Description {
    int bits_per_pixel = 32;  ///< 16 or 32.
    int row_alignment_bits = 32;
    bool big_endian = false;
    std::array<std::uint32_t, 3> masks{};  ///< Red, green, blue.
  };

  explicit PixelLayout(const Description& description);

  /// Whether images are arrays of `proto::Pixel` already.
  bool native() const { return native_; }
  std::size_t image_bytes(proto::Size size) const;
  /// `image` has the size of `target`.
  void convert(const std::byte* image, proto::MutablePictureView target) const;

 private:
  struct Channel {
    int shift = 0;
    std::uint32_t maximum = 0;
    std::vector<proto::Pixel> levels;  ///< Scaled to eight bits, and in their place in a pixel.
  };

  template <class Value>
  void convert_row(const std::byte* row, std::span<proto::Pixel> target) const;

  Description description_;
  bool swapped_;
  bool native_;
  std::array<Channel, 3> channels_;
};

}  // namespace deskproto::server::x11
