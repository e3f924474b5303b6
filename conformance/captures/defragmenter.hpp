#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "conformance/captures/packet.hpp"

namespace deskproto::captures {

/// Puts IP packets back together from their fragments, in any order. It waits for a bounded number
/// at a time; one that is never whole shows as a gap in its connection.
class Defragmenter {
 public:
  /// Takes any packet, and gives the one that is now whole. Its payload lives until the next call.
  std::optional<Datagram> add(const Datagram& datagram);

 private:
  /// Fragments start at multiples of this.
  static constexpr std::size_t unit = 8;

  struct Unfinished {
    Datagram first;  ///< For its addresses and its identification.
    std::uint64_t began = 0;
    std::vector<std::uint8_t> bytes;
    std::vector<bool> units_seen;
    std::optional<std::size_t> size;
    std::size_t captured = SIZE_MAX;  ///< Up to the first byte that the capture cut off.
  };

  std::deque<Unfinished> waiting_;  ///< The oldest first.
  std::vector<std::uint8_t> whole_;
  std::uint64_t packets_ = 0;
};

}  // namespace deskproto::captures
