#pragma once

#include <cstddef>

#include "proto/rfb/detail/encodings/surface.hpp"

namespace proto::rfb::detail {

class RawDecoder {
 public:
  constexpr RawDecoder() = default;
  constexpr explicit RawDecoder(const Surface& surface) noexcept : surface_{surface} {}

  constexpr bool done() const noexcept {
    return surface_.size.empty() || at_.y == surface_.size.height;
  }

  /// The rows that have come, or as much of one, since a whole one may not fit the input buffer.
  constexpr void step(wire::Reader& in) noexcept {
    if (!in.has(surface_.codec.size())) return;
    const std::size_t arrived = in.rest().size() / surface_.codec.size();
    const auto at_most = [](std::size_t count, int limit) {
      return count < static_cast<std::size_t>(limit) ? static_cast<int>(count) : limit;
    };
    const Size whole = surface_.size;
    Size part{at_most(arrived, whole.width - at_.x), 1};
    if (part.width == whole.width) {
      part.height = at_most(arrived / static_cast<std::size_t>(whole.width), whole.height - at_.y);
    }
    surface_.read(in, Rect::of(part, at_));
    at_.x += part.width;
    if (at_.x == whole.width) at_ = {0, at_.y + part.height};
  }

 private:
  Surface surface_;
  Point at_;
};

/// Moves pixels within `screen`. The two places may overlap.
inline void copy_within(MutablePictureView screen, Rect area, Point source) noexcept {
  if (area.empty()) return;
  const std::size_t row_bytes = static_cast<std::size_t>(area.width) * sizeof(Pixel);
  for (int i = 0; i < area.height; ++i) {
    const int y = source.y < area.y ? area.height - 1 - i : i;
    std::memmove(&screen.at(area.x, area.y + y), &screen.at(source.x, source.y + y), row_bytes);
  }
}

}  // namespace proto::rfb::detail
