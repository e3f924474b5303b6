#pragma once

// The numbers of the pcapng format.

#include <cstdint>

namespace deskproto::captures::pcapng {

inline constexpr std::uint32_t section_block = 0x0A0D'0D0A;
inline constexpr std::uint32_t interface_block = 1;
inline constexpr std::uint32_t obsolete_packet_block = 2;
inline constexpr std::uint32_t simple_packet_block = 3;
inline constexpr std::uint32_t enhanced_packet_block = 6;

inline constexpr std::uint32_t byte_order_magic = 0x1A2B'3C4D;
inline constexpr std::uint16_t major_version = 1;

/// The one link that we read whose number in a file is not libpcap's DLT number.
inline constexpr std::uint16_t raw_ip_link = 101;

}  // namespace deskproto::captures::pcapng
