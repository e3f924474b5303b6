#pragma once

#include <cstdint>

namespace deskproto {

/// What the connections of one protocol add up to. It belongs to the event loop's thread.
struct Tally {
  std::uint64_t viewers = 0;
  std::uint64_t frames = 0;
  std::uint64_t bytes_sent = 0;
  std::uint64_t bytes_received = 0;

  std::uint64_t dropped_frames = 0;
  std::uint64_t dropped_sound = 0;  ///< In packets.
  std::uint64_t dropped_messages = 0;

  std::uint64_t refused_full = 0;
  std::uint64_t refused_unfinished = 0;
  std::uint64_t refused_login = 0;
  std::uint64_t refused_site = 0;
  std::uint64_t refused_malformed = 0;
};

}  // namespace deskproto
