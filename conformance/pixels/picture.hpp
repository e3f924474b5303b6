#pragma once

#include <vector>

#include "conformance/pixels/untouched.hpp"
#include "proto/picture.hpp"

namespace deskproto::pixels {

/// Pixels that it owns.
class Picture {
 public:
  Picture() = default;
  explicit Picture(proto::Size size) : size_{size}, pixels_(size.area()) {}

  proto::Size size() const { return size_; }
  proto::Rect bounds() const { return proto::Rect::of(size_); }
  proto::PictureView view() const { return {pixels_.data(), size_}; }
  proto::MutablePictureView view() { return {pixels_.data(), size_}; }
  /// Without the top byte, which decoders leave unspecified.
  proto::Pixel colour(int x, int y) const { return view().at(x, y) & proto::rgb_mask; }

 private:
  proto::Size size_;
  Zeroed<proto::Pixel> pixels_;
};

}  // namespace deskproto::pixels
