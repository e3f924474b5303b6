#include "conformance/captures/reassembler.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::captures {
namespace {

constexpr std::array both_sides{Side::client, Side::server};

/// A reset further ahead than this belongs to some other connection.
constexpr std::int64_t reset_window = 1 << 20;

}  // namespace

std::int64_t Reassembler::Direction::position_of(std::uint32_t sequence) const {
  // Sequence numbers wrap, so take the position that is nearest to the present one.
  const std::uint32_t expected = *first_sequence + static_cast<std::uint32_t>(next);
  return next + static_cast<std::int32_t>(sequence - expected);
}

std::int64_t Reassembler::Direction::missing() const {
  if (!held.empty()) return std::max<std::int64_t>(held.begin()->first - next, 0);
  // A FIN counts as one byte, and losing it loses nothing.
  const std::int64_t unseen = acknowledged - next;
  return std::max(unseen > 1 ? unseen : 0, static_cast<std::int64_t>(cut_off));
}

bool Reassembler::starts_anew(Side from, const Segment& segment) const {
  const auto& first = directions_[index_of(from)].first_sequence;
  return segment.syn && !segment.acknowledgement && first && *first != segment.sequence + 1;
}

void Reassembler::add(Side from, Time time, const Segment& segment) {
  Direction& own = direction(from);
  Direction& other = direction(opposite(from));
  const std::uint32_t sequence = segment.sequence + (segment.syn ? 1 : 0);
  if (!own.first_sequence) own.first_sequence = sequence;

  Run run{time, 0, (segment.fin || segment.reset) && segment.cut_off == 0, segment.cut_off};
  if (segment.acknowledgement && other.first_sequence) {
    run.acknowledges = other.position_of(*segment.acknowledgement);
    other.acknowledged = std::max(other.acknowledged, run.acknowledges);
  }
  const std::int64_t position = own.position_of(sequence);
  const proto::Bytes bytes = segment.reset ? proto::Bytes{} : segment.payload;
  const bool stray_reset =
      segment.reset && (position < own.next || position > own.next + reset_window);
  if (own.ended || stray_reset || (bytes.empty() && !run.last && run.cut_off == 0)) return;

  if (is_due(from, position, run)) {
    deliver(from, position, run, bytes);
    deliver_all_due();
  } else {
    held_bytes_ +=
        own.held.emplace(position, Held{run, {bytes.begin(), bytes.end()}})->second.cost();
  }
}

bool Reassembler::is_due(Side from, std::int64_t position, const Run& run) {
  const Direction& other = direction(opposite(from));
  return position <= direction(from).next && (other.ended || run.acknowledges <= other.next);
}

void Reassembler::deliver(Side from, std::int64_t position, const Run& run, proto::Bytes bytes) {
  Direction& own = direction(from);
  const std::int64_t end_position = position + std::ssize(bytes);
  if (end_position < own.next) return;
  const proto::Bytes fresh = bytes.last(static_cast<std::size_t>(end_position - own.next));
  own.next = end_position;
  if (!fresh.empty() || run.cut_off > 0) own.cut_off = run.cut_off;
  if (!fresh.empty() && own.broken) {
    follower_.salvage(from, run.time, fresh, std::exchange(own.after_loss, false));
  } else if (!fresh.empty()) {
    follower_.receive(from, run.time, fresh);
  }
  if (run.last) end(from, run.time, Ending::Cause::closed);
}

void Reassembler::deliver_first_held(Side from) {
  auto& held = direction(from).held;
  const auto node = held.extract(held.begin());
  held_bytes_ -= node.mapped().cost();
  deliver(from, node.key(), node.mapped().run, node.mapped().bytes);
}

void Reassembler::deliver_all_due() {
  for (;;) {
    std::optional<Side> earliest;
    Time earliest_time{};
    for (const Side side : both_sides) {
      const auto& held = direction(side).held;
      if (held.empty()) continue;
      const auto& [position, segment] = *held.begin();
      if (is_due(side, position, segment.run) && (!earliest || segment.run.time < earliest_time)) {
        earliest = side;
        earliest_time = segment.run.time;
      }
    }
    if (!earliest) return;
    deliver_first_held(*earliest);
  }
}

void Reassembler::end(Side from, Time time, Ending::Cause cause) {
  Direction& own = direction(from);
  if (own.ended) return;
  own.ended = true;
  for (const auto& entry : own.held) held_bytes_ -= entry.second.cost();
  own.held.clear();
  if (!own.broken) follower_.end(from, time, {cause, static_cast<std::uint64_t>(own.next)});
}

bool Reassembler::skip_gap(Side from, Time time) {
  Direction& own = direction(from);
  const std::int64_t missing = own.missing();
  if (own.ended || missing == 0) return false;
  if (!own.held.empty()) time = own.held.begin()->second.run.time;
  const Ending ending{own.cut_off > 0 ? Ending::Cause::cut_off : Ending::Cause::gap,
                      static_cast<std::uint64_t>(own.next),
                      own.cut_off > 0 ? own.cut_off : static_cast<std::uint64_t>(missing)};
  own.next += missing;
  own.cut_off = 0;
  own.after_loss = true;
  if (!std::exchange(own.broken, true)) follower_.end(from, time, ending);
  return true;
}

void Reassembler::give_up_on_gap(Time time) {
  if (!skip_gap(Side::client, time) && !skip_gap(Side::server, time)) {
    // With no hole, segments wait only because they acknowledge what was never sent.
    const Side side = direction(Side::client).held.empty() ? Side::server : Side::client;
    if (!direction(side).held.empty()) deliver_first_held(side);
  }
  deliver_all_due();
}

void Reassembler::finish(Time time, Ending::Cause cause) {
  while (held_bytes_ > 0) give_up_on_gap(time);
  for (const Side side : both_sides) {
    if (!direction(side).first_sequence) end(side, time, Ending::Cause::never_seen);
    skip_gap(side, time);
  }
  for (const Side side : both_sides) end(side, time, cause);
}

}  // namespace deskproto::captures
