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

/// An IP packet that carries TCP, or a fragment of one. The ports are not yet known.
struct Datagram {
  Address source;
  Address destination;
  std::uint32_t identification = 0;
  std::size_t offset = 0;  ///< Of a fragment, in the whole payload.
  bool more = false;       ///< Whether further fragments follow.
  proto::Bytes payload;
  std::size_t cut_off = 0;  ///< Further bytes of payload that the capture did not keep.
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

/// Checksums are not looked at: on the machine that sends a packet they are filled in after it has
/// been captured.
std::optional<Datagram> parse_frame(int link, proto::Bytes frame);
std::optional<Segment> parse_segment(const Datagram& datagram);

}  // namespace deskproto::captures
