#pragma once

// Transport-wide congestion feedback (draft-holmer-rmcat-transport-wide-cc-extensions-01), in which
// a receiver tells when each packet arrived. `rtcp::parse` gives it as `Other`.

#include <cstddef>
#include <cstdint>

#include "proto/webrtc/rtcp.hpp"
#include "proto/wire/reader.hpp"

namespace proto::webrtc::rtcp {

constexpr bool is_transport_feedback(const Other& packet) noexcept {
  return packet.type == 205 && packet.count == 15;
}

namespace detail {

/// Calls `visit(status)` for `count` packets. A status is the size of the packet's delta in bytes,
/// so 0 for one that has not arrived, and 3 is reserved.
constexpr void for_each_status(wire::Reader& in, unsigned count, auto&& visit) {
  while (count > 0) {
    const unsigned chunk = in.read(u16);
    if (!in) return;
    const bool is_run = chunk >> 15 == 0;
    const unsigned bits = (chunk >> 14 & 1) + 1;
    const unsigned size = is_run ? chunk & 0x1FFF : 14 / bits;
    for (unsigned i = 1; i <= size && count > 0; ++i, --count) {
      visit(is_run ? chunk >> 13 : chunk >> (14 - i * bits) & ((1U << bits) - 1));
    }
  }
}

}  // namespace detail

/// Calls `visit(sequence, microseconds)` for each packet that has arrived, in the order of their
/// transport-wide numbers. The clock is the receiver's, and wraps after 2^24 times 64 ms. Feedback
/// that is malformed is not visited at all.
constexpr Result<void> for_each_arrival(const Other& feedback, auto&& visit) {
  using namespace wire::integers;
  wire::Reader deltas{feedback.body};
  deltas.take(8);
  std::uint16_t sequence = deltas.read(u16);
  const unsigned count = deltas.read(u16);
  std::int64_t time = std::int64_t{deltas.read(u32) >> 8} * 64'000;

  wire::Reader chunks = deltas;
  std::size_t delta_bytes = 0;
  bool reserved = false;
  detail::for_each_status(deltas, count, [&](unsigned status) {
    delta_bytes += status;
    reserved = reserved || status == 3;
  });
  if (!deltas || !deltas.has(delta_bytes))
    return Error{Cause::invalid_value, "TransportFeedback", "packet-status-count", count};
  if (reserved) return Error{Cause::invalid_value, "TransportFeedback", "packet-status", 3};

  detail::for_each_status(chunks, count, [&](unsigned status) {
    if (status != 0) {
      time += std::int64_t{250} *
              (status == 1 ? deltas.read(u8) : static_cast<std::int16_t>(deltas.read(u16)));
      visit(sequence, time);
    }
    ++sequence;
  });
  return {};
}

}  // namespace proto::webrtc::rtcp
