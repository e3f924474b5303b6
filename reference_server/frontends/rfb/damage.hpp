#pragma once

#include <cstddef>

#include "reference_server/desktop/desktop.hpp"

namespace deskproto::vnc {

using desktop::Region;

/// What brings part of a viewer's picture up to date: first the copy, then the pixels.
struct Repair {
  Region copied;
  proto::Point offset;  ///< Of `copied`, from its source.
  Region changed;       ///< To be sent as the viewer prefers.
  Region exact;         ///< Unchanged, but so far only sent lossily.

  bool empty() const { return copied.empty() && changed.empty() && exact.empty(); }
  friend bool operator==(const Repair&, const Repair&) = default;
};

/// How one viewer's picture differs from the newest frame. Changes merge, so a viewer that falls
/// behind skips frames.
class Damage {
 public:
  struct Terms {
    Region wanted;
    bool may_copy = false;
    bool may_refine = false;
    std::size_t most_pixels = SIZE_MAX;
  };

  void add(const desktop::Change& change);
  /// The viewer's pixels there are not what they should be, and must not be copied from either.
  void spoil(const Region& area);
  /// The viewer's picture now has this size, and no content.
  void restart(proto::Size size);

  /// Whether `take` would return anything.
  bool pending(const Terms& terms) const;
  bool has_copy() const { return !copied_.empty(); }
  std::size_t changed_area() const { return changed_.area(); }

  /// Counts the result as repaired. Follow it with `sent` or `put_back` before the next call.
  Repair take(const Terms& terms);
  void sent(const Repair& repair, const Region& lossy);
  void put_back(const Repair& repair);

  /// Whether something that was sent lossily has yet to rest.
  bool is_restless() const { return !(lossy_ == rested_); }
  /// Call it at intervals. What was not sent lossily in the last one is due to be made exact.
  void let_rest();

 private:
  void add(const desktop::Move& move);
  void give_up_copy();
  Region next_part(const Region& region, std::size_t most_pixels);

  Region changed_;
  Region copied_;
  proto::Point offset_;
  Region lossy_;
  Region restless_;
  Region rested_;
  int next_row_ = 0;
};

}  // namespace deskproto::vnc
