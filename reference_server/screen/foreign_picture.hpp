#pragma once

#include <pixman.h>

#include <cstddef>

#include "proto/picture.hpp"

namespace deskproto::server::screen {

/// How a buffer lies against the picture that a person sees.
struct Orientation {
  // In this order, they lead from the picture to the buffer.
  bool transposed = false;
  bool mirrored = false;
  bool upside_down = false;

  proto::Size turned(proto::Size size) const {
    return transposed ? proto::Size{size.height, size.width} : size;
  }
  proto::Point in_buffer(proto::Point seen, proto::Size buffer) const;
  /// Where a part of the buffer is seen.
  proto::Rect seen(proto::Rect part, proto::Size buffer) const;
  friend bool operator==(Orientation, Orientation) = default;
};

/// Pixels in a buffer that a compositor has filled in its own way.
struct ForeignPicture {
  pixman_format_code_t format = PIXMAN_x8r8g8b8;
  std::byte* data = nullptr;
  proto::Size size;
  int stride = 0;
  Orientation orientation{};

  /// Copies `area` of the picture as it is seen to the same place in `target`. Both have alpha, or
  /// neither. Throws `std::bad_alloc`.
  void copy(proto::Rect area, proto::MutablePictureView target) const;
};

}  // namespace deskproto::server::screen
