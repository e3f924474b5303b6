#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "proto/wire/bytes.hpp"

namespace deskproto::captures {

struct Address {
  std::array<std::uint8_t, 16> host{};  ///< IPv4 takes the first four.
  bool ipv6 = false;
  std::uint16_t port = 0;

  std::string to_string() const;
  friend auto operator<=>(const Address&, const Address&) = default;
};

struct Segment {
  Address source;
  Address destination;
  std::uint32_t sequence = 0;
  std::optional<std::uint32_t> acknowledgement;
  bool syn = false;
  bool fin = false;
  bool reset = false;
  proto::Bytes payload;
  std::size_t cut_off = 0;  ///< Further bytes of payload that the capture did not keep.
};

/// `link` is one of libpcap's DLT numbers.
bool can_parse_link(int link);

/// The TCP segment in a frame, if it holds one. Checksums are not looked at: on the machine that
/// sends a packet they are filled in after it has been captured.
std::optional<Segment> parse_frame(int link, proto::Bytes frame);

}  // namespace deskproto::captures
