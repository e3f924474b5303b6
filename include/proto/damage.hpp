#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "proto/rect_set.hpp"

namespace proto {

/// The most that passes for a key's echo: a line of text across the screen.
inline constexpr std::size_t small_change_pixels = 32 * 1024;

/// What brings part of a viewer's picture up to date: first the copy, then the pixels.
template <std::size_t Parts>
struct Repair {
  RectSet<Parts> copied;
  Point offset;            ///< Of `copied`, from its source.
  RectSet<Parts> changed;  ///< To be sent as the viewer prefers.
  RectSet<Parts> exact;    ///< Unchanged, but so far only sent lossily.

  /// Calls `visit(Rect destination, Point source)` for each part of the copy. They go against the
  /// direction of the move, so that no part overwrites a later part's source.
  template <class Visitor>
  void for_each_copy(Visitor visit) const {
    const std::size_t count = copied.count();
    const auto part = [&](std::size_t i) { return copied[offset.y > 0 ? count - 1 - i : i]; };
    for (std::size_t start = 0, end = 0; start < count; start = end) {
      while (end < count && part(end).y == part(start).y) ++end;
      for (std::size_t i = start; i < end; ++i) {
        const Rect area = part((offset.x > 0) == (offset.y > 0) ? i : start + end - 1 - i);
        visit(area, Point{area.x - offset.x, area.y - offset.y});
      }
    }
  }

  friend bool operator==(const Repair&, const Repair&) = default;
};

/// How one viewer's picture differs from the screen. Changes merge, so a viewer that falls behind
/// skips frames. Every set here may be rounded up, which only ever sends a pixel once too often.
template <std::size_t Parts>
class Damage {
 public:
  using Set = RectSet<Parts>;

  struct Terms {
    Set wanted;
    bool may_copy = false;
    bool may_refine = false;
    std::size_t most_pixels = SIZE_MAX;
    /// For a narrow link. Small changes, such as a key's echo, then overtake large ones, and lossy
    /// pixels are made exact only with the room that those leave, up to this many.
    std::optional<std::size_t> most_exact_pixels{};
  };

  void add(std::span<const Rect> areas) noexcept {
    changed_.add(areas);
    if (!small_first_) return;
    Set added;
    added.add(areas);
    if (added.area() <= small_change_pixels) {
      small_ |= added;
      return;
    }
    // What comes with a frame of a video is what lies outside the frame before.
    const Set beside = added - large_;
    const bool is_small = beside.area() <= small_change_pixels;
    if (is_small) small_ |= beside;
    large_ = is_small ? (added - beside).bounds() : added.bounds();
  }

  /// The pixels in `destination` have come from `offset` away.
  void add_move(Rect destination, Point offset) noexcept {
    const Set stale = changed_.shifted(offset) & destination;
    if (copied_.empty()) {
      copied_ = destination;
      offset_ = offset;
    } else {
      // One offset is all that is kept, so only what took part in both moves stays a copy.
      changed_ |= Set{copied_} | destination;
      copied_ = intersection(shifted(copied_, offset), destination);
      offset_ = {offset_.x + offset.x, offset_.y + offset.y};
    }
    changed_ = (changed_ - copied_) | stale;
  }

  /// The viewer's pixels there are not what they should be, and must not be copied from either.
  void spoil(const Set& area) noexcept {
    changed_ |= area;
    if (has_copy()) changed_ |= area.shifted(offset_) & copied_;
  }

  /// The viewer's picture now has this size, and no content.
  void restart(Size size) noexcept {
    for (Set* set : {&lossy_, &restless_, &rested_, &small_}) set->clear();
    changed_ = Rect::of(size);
    copied_ = {};
  }

  /// Whether `take` would return anything.
  bool pending(const Terms& terms) const noexcept {
    const auto wanted = [&](const Set& set) { return !(set & terms.wanted).empty(); };
    return wanted(changed_) || wanted(copied_) || (terms.may_refine && wanted(rested_));
  }
  bool has_copy() const noexcept { return !copied_.empty(); }
  std::size_t changed_area() const noexcept { return changed_.area(); }

  /// Counts `repair` as made. Follow it with `sent` or `put_back` before the next call.
  void take(const Terms& terms, Repair<Parts>& repair) noexcept {
    repair = {};
    if (terms.may_copy && has_copy()) {
      // A viewer need not have kept what it is not asking for.
      repair.copied = (Set{copied_} - changed_) & terms.wanted & terms.wanted.shifted(offset_);
      if (!repair.copied.empty()) repair.offset = offset_;
    }
    changed_ |= Set{copied_} - repair.copied;
    copied_ = {};
    Set due = changed_ & terms.wanted;
    // The strips around a moved window must not grow over what the copy has put right.
    if (due.count() > most_parts) due |= (coarsened(due) - repair.copied) & terms.wanted;
    small_first_ = terms.most_exact_pixels.has_value();
    Set first = small_first_ && due.area() > small_change_pixels ? small_ & due : Set{};
    // Very many small changes are a large one.
    if (first.area() > 2 * small_change_pixels) first.clear();
    // A viewer shows an update once it has all of it. Twice in a row would starve the rest.
    sent_alone_ = !first.empty() && !sent_alone_;
    repair.changed =
        sent_alone_ ? first
                    : first | next_part(due - first, terms.most_pixels -
                                                         std::min<std::size_t>(
                                                             first.area(), terms.most_pixels / 2));
    if (terms.may_refine && !sent_alone_ && !rested_.empty() &&
        repair.changed.area() < terms.most_pixels) {
      const Set rested = ((rested_ & terms.wanted) - due) - repair.copied;
      repair.exact =
          small_first_
              ? start_of(rested, room_to_refine(terms, repair.changed.area()))
              : top_of(rested, std::min<std::size_t>(terms.most_pixels, most_refined_pixels));
    }
    changed_ -= repair.changed;
  }

  void sent(const Repair<Parts>& repair, const Set& lossy) noexcept {
    if (!small_.empty()) small_ &= changed_;
    if (lossy_.empty() && lossy.empty()) return rested_.clear();
    const Set fresh = ((lossy_.shifted(repair.offset) & repair.copied) - repair.changed) | lossy;
    for (const Set* touched : {&repair.copied, &repair.changed, &repair.exact}) {
      lossy_ -= *touched;
      rested_ -= *touched;
    }
    lossy_ |= fresh;
    restless_ |= fresh;
  }

  void put_back(const Repair<Parts>& repair) noexcept {
    // Later moves assumed that the repair had been made.
    changed_ |= repair.copied | repair.changed | copied_;
    copied_ = {};
  }

  /// Whether something that was sent lossily has yet to rest.
  bool is_restless() const noexcept { return !restless_.empty() || resting_; }
  /// Call it at intervals. What was not sent lossily in the last one is due to be made exact.
  void let_rest() noexcept {
    rested_ = lossy_ - restless_;
    resting_ = !restless_.empty();
    restless_.clear();
  }

 private:
  /// Exact pixels are large, and must not hold up the next real change for long.
  static constexpr std::size_t most_refined_pixels = 256 * 1024;
  /// Past this, the rectangles' headers and lost compression cost more than a few spare pixels.
  static constexpr std::size_t most_parts = 8;
  static constexpr int step = 16;

  static std::size_t room_to_refine(const Terms& terms, std::size_t changed_pixels) noexcept {
    const double left =
        1 - static_cast<double>(changed_pixels) / static_cast<double>(terms.most_pixels);
    const std::size_t most =
        std::min<std::size_t>(terms.most_exact_pixels.value_or(0), most_refined_pixels);
    return static_cast<std::size_t>(left * static_cast<double>(most)) + 1;
  }

  static constexpr Rect shifted(Rect area, Point offset) noexcept {
    return Rect::of(area.size(), {area.x + offset.x, area.y + offset.y});
  }

  /// Whole rows of `set`, from the top, of about `most_pixels` in all.
  static Set top_of(const Set& set, std::size_t most_pixels) noexcept {
    const Rect bounds = set.bounds();
    Rect top{bounds.x, bounds.y, bounds.width, 0};
    for (std::size_t pixels = 0; top.height < bounds.height && pixels < most_pixels;) {
      pixels += (set & Rect{top.x, top.bottom(), top.width, step}).area();
      top.height += step;
    }
    return set & top;
  }

  /// The same, or only the left of the first rows, since even those can be too many.
  static Set start_of(const Set& set, std::size_t most_pixels) noexcept {
    const Set top = top_of(set, most_pixels);
    if (top.area() <= 2 * most_pixels) return top;
    const Rect bounds = top.bounds();
    return top & Rect{bounds.x, bounds.y,
                      std::max<int>(static_cast<int>(most_pixels) / bounds.height, 2 * step),
                      bounds.height};
  }

  /// The same pixels and some more, in fewer and larger rectangles, which compress better.
  static Set coarsened(const Set& set) noexcept {
    constexpr int band_height = 64, least_gap = 64;
    const Rect bounds = set.bounds();
    Set result;
    for (int y = bounds.y; y < bounds.bottom(); y += band_height) {
      const Set band = set & Rect{bounds.x, y, bounds.width, band_height};
      const Rect extent = band.bounds();
      Set columns;
      band.for_each([&](Rect part) {
        columns |= Rect{part.x, extent.y, part.width + least_gap, extent.height};
      });
      columns.for_each([&](Rect column) {
        result |= Rect{column.x, column.y, column.width - least_gap, column.height};
      });
    }
    return result;
  }

  /// Parts are taken in turn down the screen, so that a busy top does not starve the bottom.
  Set next_part(const Set& set, std::size_t most_pixels) noexcept {
    if (set.area() <= most_pixels) return set;
    const Rect bounds = set.bounds();
    const Set below = set & Rect{bounds.x, next_row_, bounds.width, bounds.bottom() - next_row_};
    Set part = top_of(below.empty() ? set : below, most_pixels);
    next_row_ = part.bounds().bottom();
    return part;
  }

  Set changed_;
  Rect copied_;
  Point offset_;
  Set lossy_;
  Set restless_;
  Set rested_;
  bool resting_ = false;  ///< Whether `lossy_` has parts that one more interval will make due.
  int next_row_ = 0;
  bool small_first_ = false;
  bool sent_alone_ = false;
  Set small_;   ///< Of `changed_`, what came as a small change.
  Rect large_;  ///< Where the last large change was.
};

}  // namespace proto
