#include "reference_server/frontends/rfb/damage.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::vnc {
namespace {

using proto::Rect;

/// Exact pixels are large, and must not hold up the next real change for long.
constexpr std::size_t most_refined_pixels = 256 * 1024;
/// Past this, the rectangles' headers and lost compression cost more than a few spare pixels.
constexpr std::size_t most_parts = 8;
/// Bounds the work for a viewer that has long taken no update.
constexpr std::size_t most_parts_kept = 4096;

Region shifted(Region region, proto::Point offset) {
  region.translate(offset);
  return region;
}

/// Whole rows of `region`, from the top, of about `most_pixels` in all.
Region top_of(const Region& region, std::size_t most_pixels) {
  const Rect bounds = region.bounds();
  constexpr int step = 16;
  Region part;
  for (int y = bounds.y; y < bounds.bottom() && part.area() < most_pixels; y += step) {
    part |= region & Rect{bounds.x, y, bounds.width, step};
  }
  return part;
}

/// The same pixels and some more, in fewer and larger rectangles, which compress better.
Region coarsened(const Region& region) {
  constexpr int band_height = 64, least_gap = 64;
  const Rect bounds = region.bounds();
  Region result;
  for (int y = bounds.y; y < bounds.bottom(); y += band_height) {
    const Region band = region & Rect{bounds.x, y, bounds.width, band_height};
    const Rect extent = band.bounds();
    Region columns;
    band.for_each([&](Rect part) {
      columns |= Rect{part.x, extent.y, part.width + least_gap, extent.height};
    });
    columns.for_each([&](Rect column) {
      result |= Rect{column.x, column.y, column.width - least_gap, column.height};
    });
  }
  return result;
}

}  // namespace

void Damage::add(const desktop::Change& change) {
  if (change.move) add(*change.move);
  changed_ |= change.changed;
  if (changed_.count() > most_parts_kept) changed_ = coarsened(changed_);
}

void Damage::add(const desktop::Move& move) {
  const Region destination{move.destination};
  const Region stale = shifted(changed_, move.offset) & destination;
  if (copied_.empty()) {
    copied_ = destination;
    offset_ = move.offset;
    changed_ -= destination;
  } else {
    // One offset is all that is kept, so only what took part in both moves stays a copy.
    Region twice = shifted(copied_, move.offset) & destination;
    changed_ = (changed_ | copied_ | destination) - twice;
    copied_ = std::move(twice);
    offset_ = {offset_.x + move.offset.x, offset_.y + move.offset.y};
  }
  changed_ |= stale;
}

void Damage::spoil(const Region& area) { changed_ |= area | (shifted(area, offset_) & copied_); }

void Damage::restart(proto::Size size) {
  *this = {};
  changed_ = Rect::of(size);
}

bool Damage::pending(const Terms& terms) const {
  const auto wanted = [&](const Region& region) { return !(region & terms.wanted).empty(); };
  return wanted(changed_) || wanted(copied_) || (terms.may_refine && wanted(rested_));
}

Repair Damage::take(const Terms& terms) {
  Repair repair;
  if (terms.may_copy) {
    // A viewer need not have kept what it is not asking for.
    repair.copied = (copied_ - changed_) & terms.wanted & shifted(terms.wanted, offset_);
    if (!repair.copied.empty()) repair.offset = offset_;
    copied_ -= repair.copied;
  }
  give_up_copy();
  Region due = changed_ & terms.wanted;
  // The strips around a moved window must not grow over what the copy has put right.
  if (due.count() > most_parts) due = (coarsened(due) - repair.copied) & terms.wanted;
  repair.changed = next_part(due, terms.most_pixels);
  if (terms.may_refine && !rested_.empty() && repair.changed.area() < terms.most_pixels) {
    repair.exact = top_of(((rested_ & terms.wanted) - due) - repair.copied,
                          std::min(terms.most_pixels, most_refined_pixels));
  }
  changed_ -= repair.changed;
  return repair;
}

/// Parts are taken in turn down the screen, so that a busy top does not starve the bottom.
Region Damage::next_part(const Region& region, std::size_t most_pixels) {
  if (region.area() <= most_pixels) return region;
  const Rect bounds = region.bounds();
  const Region below =
      region & Rect{bounds.x, next_row_, bounds.width, bounds.bottom() - next_row_};
  Region part = top_of(below.empty() ? region : below, most_pixels);
  next_row_ = part.bounds().bottom();
  return part;
}

void Damage::sent(const Repair& repair, const Region& lossy) {
  if (lossy_.empty() && lossy.empty()) return;
  const Region moved = shifted(lossy_, repair.offset) & repair.copied;
  const Region touched = repair.copied | repair.changed | repair.exact;
  const Region fresh = (moved - repair.changed) | lossy;
  lossy_ = (lossy_ - touched) | fresh;
  restless_ |= fresh;
  rested_ -= touched | lossy;
}

void Damage::put_back(const Repair& repair) {
  // Later moves assumed that the repair had been made.
  give_up_copy();
  changed_ |= repair.copied | repair.changed;
}

void Damage::let_rest() {
  rested_ = lossy_ - restless_;
  restless_.clear();
}

void Damage::give_up_copy() {
  changed_ |= copied_;
  copied_.clear();
}

}  // namespace deskproto::vnc
