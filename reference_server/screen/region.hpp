#pragma once

#include <pixman.h>

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "proto/picture.hpp"

namespace deskproto::server::screen {

/// A set of pixels, kept as rectangles that do not overlap, in bands from top to bottom.
class Region {
 public:
  Region() { pixman_region32_init(&region_); }
  Region(proto::Rect area) : Region{} {
    if (area.empty()) return;
    pixman_region32_init_rect(&region_, area.x, area.y, static_cast<unsigned>(area.width),
                              static_cast<unsigned>(area.height));
  }
  /// The boxes may overlap, and come in any order.
  explicit Region(std::span<const pixman_box32_t> parts) {
    pixman_region32_init_rects(&region_, parts.data(), static_cast<int>(parts.size()));
  }
  Region(const Region& other) : Region{} { *this = other; }
  Region(Region&& other) noexcept : Region{} { std::swap(region_, other.region_); }
  Region& operator=(const Region& other) {
    if (this != &other) pixman_region32_copy(&region_, &other.region_);
    return *this;
  }
  Region& operator=(Region&& other) noexcept {
    std::swap(region_, other.region_);
    return *this;
  }
  ~Region() { pixman_region32_fini(&region_); }

  bool empty() const { return pixman_region32_not_empty(&region_) == 0; }
  std::size_t count() const { return boxes().size(); }
  proto::Rect bounds() const { return to_rect(*pixman_region32_extents(&region_)); }
  std::size_t area() const {
    std::size_t sum = 0;
    for_each([&](proto::Rect part) { sum += part.size().area(); });
    return sum;
  }

  template <class Visitor>
  void for_each(Visitor&& visit) const {
    for (const pixman_box32_t& box : boxes()) visit(to_rect(box));
  }

  void clear() { pixman_region32_clear(&region_); }
  void translate(proto::Point offset) { pixman_region32_translate(&region_, offset.x, offset.y); }
  Region& operator|=(const Region& other) {
    pixman_region32_union(&region_, &region_, &other.region_);
    return *this;
  }
  Region& operator&=(const Region& other) {
    pixman_region32_intersect(&region_, &region_, &other.region_);
    return *this;
  }
  Region& operator-=(const Region& other) {
    pixman_region32_subtract(&region_, &region_, &other.region_);
    return *this;
  }
  friend Region operator|(Region a, const Region& b) { return std::move(a |= b); }
  friend Region operator&(Region a, const Region& b) { return std::move(a &= b); }
  friend Region operator-(Region a, const Region& b) { return std::move(a -= b); }
  friend bool operator==(const Region& a, const Region& b) {
    // pixman tells empty regions apart by where they once were.
    if (a.empty() || b.empty()) return a.empty() && b.empty();
    return pixman_region32_equal(&a.region_, &b.region_) != 0;
  }

 private:
  static proto::Rect to_rect(const pixman_box32_t& box) {
    return {box.x1, box.y1, box.x2 - box.x1, box.y2 - box.y1};
  }
  std::span<const pixman_box32_t> boxes() const {
    int count = 0;
    const pixman_box32_t* first = pixman_region32_rectangles(&region_, &count);
    return {first, static_cast<std::size_t>(count)};
  }

  mutable pixman_region32_t region_{};  // Older pixman takes no pointers to const.
};

/// Appends `area`, joined to the last box if it continues that to the right.
inline void add_box(std::vector<pixman_box32_t>& boxes, proto::Rect area) {
  if (area.empty()) return;
  if (!boxes.empty()) {
    pixman_box32_t& last = boxes.back();
    if (last.x2 == area.x && last.y1 == area.y && last.y2 == area.bottom()) {
      last.x2 = area.right();
      return;
    }
  }
  boxes.push_back({area.x, area.y, area.right(), area.bottom()});
}

}  // namespace deskproto::server::screen
