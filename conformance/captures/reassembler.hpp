#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "conformance/captures/follower.hpp"

namespace deskproto::captures {

/// Puts one TCP connection back together. A segment waits for those before it, and for the other
/// side's bytes that it acknowledges, so the order of a capture's packets does not matter.
class Reassembler {
 public:
  explicit Reassembler(Follower& follower) : follower_{follower} {}

  void add(Side from, Time time, const Segment& segment);
  /// Stops waiting for the missing bytes that hold everything else up. That side then ends, and
  /// what comes after is given to `Follower::salvage`.
  void give_up_on_gap(Time time);
  /// Delivers what can be delivered, and ends both sides.
  void finish(Time time, Ending::Cause cause);

  bool ended() const { return directions_[0].ended && directions_[1].ended; }
  /// The memory taken by segments that wait.
  std::size_t held_bytes() const { return held_bytes_; }
  /// Whether `segment` opens another connection between the same two ports.
  bool starts_anew(Side from, const Segment& segment) const;

 private:
  /// What a segment says, with sequence numbers turned into positions in the streams.
  struct Run {
    Time time{};
    std::int64_t acknowledges = 0;
    bool last = false;
    std::size_t cut_off = 0;
  };
  struct Held {
    Run run;
    std::vector<std::uint8_t> bytes;

    std::size_t cost() const { return bytes.size() + 128; }
  };
  struct Direction {
    std::optional<std::uint32_t> first_sequence;
    std::int64_t next = 0;
    std::int64_t acknowledged = 0;
    std::size_t cut_off = 0;  ///< Of the segment that ended at `next`.
    std::multimap<std::int64_t, Held> held;
    bool ended = false;
    bool broken = false;      ///< The follower has been told of a loss, as that side's end.
    bool after_loss = false;  ///< At `next`.

    std::int64_t position_of(std::uint32_t sequence) const;
    /// The size of the hole at `next`, as far as is known.
    std::int64_t missing() const;
  };

  Direction& direction(Side side) { return directions_[index_of(side)]; }
  bool is_due(Side from, std::int64_t position, const Run& run);
  void deliver(Side from, std::int64_t position, const Run& run, proto::Bytes bytes);
  void deliver_first_held(Side from);
  void deliver_all_due();
  void end(Side from, Time time, Ending::Cause cause);
  bool skip_gap(Side from, Time time);

  Follower& follower_;
  std::array<Direction, 2> directions_;
  std::size_t held_bytes_ = 0;
};

}  // namespace deskproto::captures
