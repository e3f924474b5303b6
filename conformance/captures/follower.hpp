#pragma once

#include <cstdint>

#include "conformance/captures/capture_file.hpp"
#include "proto/wire/session.hpp"

namespace deskproto::captures {

using proto::Side;

/// Why no more comes from one side.
struct Ending {
  enum class Cause : std::uint8_t {
    closed,
    capture_ended,
    gap,            ///< Packets are missing from the capture.
    cut_off,        ///< The capture kept only the start of a packet.
    never_seen,     ///< The capture has no packet in this direction.
    crowded_out,    ///< Too many connections were open at once.
    carrier_failed  ///< The protocol that carries this one has already said why.
  };
  Cause cause = Cause::closed;
  std::uint64_t position = 0;  ///< In that side's TCP stream.
  std::uint64_t missing = 0;

  /// Whether that side went on to send bytes that will not be seen.
  bool loses_bytes() const { return cause != Cause::closed && cause != Cause::capture_ended; }
};

/// One layer of one connection. It gets each side's bytes in order, and never before the bytes
/// of the other side that they answer.
class Follower {
 public:
  virtual ~Follower() = default;

  virtual void receive(Side from, Time time, proto::Bytes bytes) = 0;
  /// Once for each side, after its last bytes.
  virtual void end(Side from, Time time, const Ending& ending) = 0;
  /// In place of `receive`, each segment that the capture has after a late start, or after an end
  /// that lost bytes. It follows on from that side's last one, unless it is `after_loss`.
  virtual void salvage(Side /*from*/, Time /*time*/, proto::Bytes /*bytes*/, bool /*after_loss*/) {}
};

}  // namespace deskproto::captures
