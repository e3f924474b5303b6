#pragma once

#include <cstdint>

#include "proto/rdpsnd/blocks.hpp"

namespace deskproto::server::rdp {

/// Decides which blocks to leave out, so that sound piles up neither on its way nor in the client.
///
/// Confirmations show how far the client has read. When they lag or never come, a Training does
/// that instead: the channel keeps order, so its answer proves that all before it has arrived.
class DelayLimit {
 public:
  using Milliseconds = proto::rdpsnd::Milliseconds;

  /// The most sound that may be on its way, beyond the link's own round trip.
  static constexpr Milliseconds most_in_transit = 500;
  /// A client that holds a block for longer is given a pause in which to catch up.
  static constexpr Milliseconds most_held = 750;
  /// The same for xfreerdp, which tells its delay exactly, and limits only a queue of PCM itself.
  static constexpr Milliseconds most_held_if_told = 300;

  /// `next_serial` is the count of blocks that the channel has carried so far.
  DelayLimit(Milliseconds block_length, Milliseconds round_trip, std::uint64_t next_serial,
             bool is_pcm);

  /// Whether to send the next block. If so, it counts as sent.
  bool admit();
  /// Whether as much is on its way as may be.
  bool link_is_full() const;
  /// Whether to send a Training now. If so, it counts as sent.
  bool start_probe();
  void on_probe_answered();
  void on_confirmation(const proto::rdpsnd::Confirmation& confirmation);

 private:
  Milliseconds in_transit() const;

  Milliseconds block_length_;
  Milliseconds round_trip_;
  std::uint64_t sent_;
  std::uint64_t arrived_;
  std::uint64_t sent_before_probe_ = 0;
  bool probing_ = false;

  bool is_pcm_;
  bool tells_delay_ = false;    ///< In a second confirmation.
  Milliseconds tolerated_ = 0;  ///< Above the limit, once pauses have not helped.
  Milliseconds pause_left_ = 0;
  /// What the next block must be held for at most, if the last pause did any good.
  Milliseconds hoped_for_ = 0;
  std::uint64_t first_after_pause_;
};

}  // namespace deskproto::server::rdp
