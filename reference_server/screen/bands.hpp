#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <vector>

#include "proto/picture.hpp"

namespace deskproto::server::screen {

/// The unit in which frames are compared.
inline constexpr proto::Size tile_size{32, 16};

constexpr int divide_rounding_up(int value, int divisor) { return (value + divisor - 1) / divisor; }

constexpr proto::Rect enclosing(proto::Rect a, proto::Rect b) {
  if (a.empty() || b.empty()) return a.empty() ? b : a;
  const int x = std::min(a.x, b.x);
  const int y = std::min(a.y, b.y);
  return {x, y, std::max(a.right(), b.right()) - x, std::max(a.bottom(), b.bottom()) - y};
}

constexpr proto::Rect shifted(proto::Rect area, proto::Point offset) {
  return {area.x + offset.x, area.y + offset.y, area.width, area.height};
}

/// Where pixels that moved by `offset` to `area` came from.
constexpr proto::Rect source_of(proto::Rect area, proto::Point offset) {
  return shifted(area, {-offset.x, -offset.y});
}

/// The parts of `area` above, below, left and right of `hole`, which lies within it.
constexpr std::array<proto::Rect, 4> around(proto::Rect area, proto::Rect hole) {
  return {{{area.x, area.y, area.width, hole.y - area.y},
           {area.x, hole.bottom(), area.width, area.bottom() - hole.bottom()},
           {area.x, hole.y, hole.x - area.x, hole.height},
           {hole.right(), hole.y, area.right() - hole.right(), hole.height}}};
}

inline void copy_pixels(proto::PictureView from, proto::MutablePictureView to) {
  for (int y = 0; y < to.height(); ++y) {
    std::memcpy(to.row(y).data(), from.row(y).data(), from.row(y).size_bytes());
  }
}

inline bool same_pixels(proto::PictureView a, proto::PictureView b) {
  for (int y = 0; y < a.height(); ++y) {
    if (std::memcmp(a.row(y).data(), b.row(y).data(), a.row(y).size_bytes()) != 0) return false;
  }
  return true;
}

/// A rough set of pixels that never allocates after it is made: one bounding box for each row of
/// tiles. That also bounds the number of requests that fetching it takes.
class Bands {
 public:
  Bands() = default;
  explicit Bands(proto::Size screen)
      : screen_{screen},
        boxes_(static_cast<std::size_t>(divide_rounding_up(screen.height, tile_size.height))) {}

  /// From the top down. Some may be empty.
  const std::vector<proto::Rect>& boxes() const { return boxes_; }
  bool empty() const { return std::ranges::all_of(boxes_, &proto::Rect::empty); }
  void clear() { std::ranges::fill(boxes_, proto::Rect{}); }

  void add(proto::Rect area) {
    area = intersection(area, proto::Rect::of(screen_));
    for (int row = area.y / tile_size.height; row * tile_size.height < area.bottom(); ++row) {
      const proto::Rect band{0, row * tile_size.height, screen_.width, tile_size.height};
      proto::Rect& box = boxes_[static_cast<std::size_t>(row)];
      box = enclosing(box, intersection(area, band));
    }
  }

  /// Makes each box that is wider than `width` as wide as the screen.
  void widen_beyond(int width) {
    for (proto::Rect& box : boxes_) {
      if (box.width > width) box = {0, box.y, screen_.width, box.height};
    }
  }

  /// Visits the boxes, with those that line up joined into one.
  template <class Visitor>
  void for_each(Visitor&& visit) const {
    proto::Rect run;
    for (const proto::Rect box : boxes_) {
      if (box.x == run.x && box.width == run.width && box.y == run.bottom()) {
        run.height += box.height;
        continue;
      }
      if (!run.empty()) visit(run);
      run = box;
    }
    if (!run.empty()) visit(run);
  }

 private:
  proto::Size screen_;
  std::vector<proto::Rect> boxes_;
};

}  // namespace deskproto::server::screen
