#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>

#include "proto/wire/bytes.hpp"

namespace proto::webrtc {

/// An IP address and a UDP port.
struct Address {
  bool v6 = false;
  std::array<std::uint8_t, 16> ip{};  ///< In network order. IPv4 leaves all but four bytes zero.
  std::uint16_t port = 0;

  constexpr std::size_t ip_size() const noexcept { return v6 ? 16 : 4; }
  friend constexpr auto operator<=>(const Address&, const Address&) = default;
};

enum class DatagramKind : std::uint8_t { unknown, stun, dtls, rtp, rtcp };

/// Tells apart the protocols that share a port (RFC 7983, and RFC 5761, section 4).
constexpr DatagramKind classify(Bytes datagram) noexcept {
  if (datagram.size() < 2) return DatagramKind::unknown;
  const std::uint8_t first = datagram[0];
  if (first <= 3) return DatagramKind::stun;
  if (first >= 20 && first <= 63) return DatagramKind::dtls;
  if (first < 128 || first > 191) return DatagramKind::unknown;
  return datagram[1] >= 192 && datagram[1] <= 223 ? DatagramKind::rtcp : DatagramKind::rtp;
}

}  // namespace proto::webrtc
