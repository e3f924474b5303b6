#pragma once

#include <array>

#include "conformance/display/x_client.hpp"
#include "conformance/pixels/picture.hpp"

namespace deskproto::display {

/// How an X display spells the pixels of an image.
class ImageLayout {
 public:
  /// `x` must outlive it. Throws `Failure` unless the display is in true colour.
  explicit ImageLayout(const XClient& x);

  std::size_t pixel_bytes() const { return pixel_bytes_; }
  std::size_t stride(int width) const;
  void store(std::uint8_t* at, proto::Pixel colour) const;
  /// The largest value of red, green and blue.
  std::array<unsigned, 3> maxima() const;
  /// What the screen shows there. `area` must lie within it.
  pixels::Picture grab(proto::Rect area) const;

 private:
  proto::Pixel load(const std::uint8_t* at) const;

  const XClient& x_;
  std::array<std::uint32_t, 3> masks_{};
  std::size_t pixel_bytes_ = 0;
  std::size_t row_alignment_ = 0;
  bool big_endian_ = false;
};

}  // namespace deskproto::display
