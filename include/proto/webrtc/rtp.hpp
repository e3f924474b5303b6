#pragma once

// RTP (RFC 3550, section 5.1). Read and write a header with `wire::parse` and `wire::write`.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/wire/layout.hpp"

namespace proto::webrtc::rtp {

inline constexpr std::uint32_t video_rate = 90'000;
inline constexpr std::uint32_t opus_rate = 48'000;

/// Contributing sources and extensions are skipped when read. `write_header` writes extensions.
struct Header {
  bool marker = false;
  std::uint8_t payload_type = 0;
  std::uint16_t sequence = 0;
  std::uint32_t timestamp = 0;
  std::uint32_t ssrc = 0;

  friend constexpr bool operator==(const Header&, const Header&) = default;

  static constexpr std::size_t written_size = 12;
  static constexpr std::string_view name = "RtpHeader";
  static constexpr void layout(auto& io, auto& m) {
    using namespace wire::integers;
    const auto flags = io.implied("flags", u8, 0x80);
    io.require(flags >> 6 == 2, "version", flags >> 6);
    const auto type = io.implied("payload-type", u8, (m.marker ? 0x80 : 0) | m.payload_type);
    io.derive(m.marker, type >> 7);
    io.derive(m.payload_type, type & 0x7F);
    io.require(m.payload_type < 0x80, "payload-type", m.payload_type);
    io.field("sequence-number", u16, m.sequence);
    io.field("timestamp", u32, m.timestamp);
    io.field("ssrc", u32, m.ssrc);
    io.padding(std::size_t{4} * (flags & 0x0F));
    if ((flags & 0x10) != 0) {
      io.padding(2);
      io.padding(std::size_t{4} * io.implied("extension-length", u16, 0));
    }
  }
};

/// The numbers that a session's `a=extmap` lines give to header extensions (RFC 8285): from 1 to
/// 14, or 0 for one that is not in use.
struct ExtensionIds {
  static constexpr std::string_view transport_sequence_uri =
      "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01";
  static constexpr std::string_view playout_delay_uri =
      "http://www.webrtc.org/experiments/rtp-hdrext/playout-delay";

  std::uint8_t transport_sequence = 0;
  std::uint8_t playout_delay = 0;

  /// Of a header that `write_header` writes.
  constexpr std::size_t header_size() const noexcept {
    const std::size_t words = (transport_sequence != 0 ? 1U : 0U) + (playout_delay != 0 ? 1U : 0U);
    return Header::written_size + (words == 0 ? 0 : 4 + 4 * words);
  }
};

/// Writes a header with a packet's transport-wide number, and with a request to show its frame at
/// once.
constexpr Result<MutableBytes> write_header(const Header& header, ExtensionIds ids,
                                            std::uint16_t transport_sequence,
                                            MutableBytes buffer) noexcept {
  using namespace wire::integers;
  wire::Writer out{buffer};
  if (const auto written = wire::write(out, header); !written) return written.error();
  if (ids.header_size() == Header::written_size) return out.result();
  out.patch(0, u8, std::uint8_t{0x90});
  out.write(u32, static_cast<std::uint32_t>(0xBEDE'0000 |
                                            (ids.header_size() - Header::written_size - 4) / 4));
  // Each fills a word: its number, its length less one, its value, and padding.
  if (ids.transport_sequence != 0) {
    out.write(u32, std::uint32_t{ids.transport_sequence} << 28 | 1U << 24 |
                       std::uint32_t{transport_sequence} << 8);
  }
  if (ids.playout_delay != 0) out.write(u32, std::uint32_t{ids.playout_delay} << 28 | 2U << 24);
  return out.result();
}

/// How far an Opus packet advances the timestamp (RFC 6716, section 3.1). 0 if it is malformed.
constexpr std::uint32_t opus_samples(Bytes packet) noexcept {
  if (packet.empty()) return 0;
  const unsigned configuration = packet[0] >> 3U;
  constexpr std::array<std::uint32_t, 4> silk{480, 960, 1920, 2880};
  const std::uint32_t frame = configuration < 12   ? silk[configuration % 4]
                              : configuration < 16 ? 480U << configuration % 2
                                                   : 120U << configuration % 4;
  switch (packet[0] & 3) {
    case 0: return frame;
    case 3: return packet.size() < 2 ? 0 : frame * (packet[1] & 0x3FU);
    default: return 2 * frame;
  }
}

}  // namespace proto::webrtc::rtp
