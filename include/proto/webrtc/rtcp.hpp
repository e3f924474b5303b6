#pragma once

// RTCP: reports (RFC 3550, section 6.4), NACK and PLI (RFC 4585) and FIR (RFC 5104). A datagram
// holds several packets: call `parse` until it is used up, or `wire::write` once for each.

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/wire/layout.hpp"
#include "proto/wire/list.hpp"

namespace proto::webrtc::rtcp {

namespace detail {

using namespace wire::integers;

/// A count of bytes, spelt as one of 32-bit words.
struct Words {
  using Value = std::uint32_t;
  static constexpr std::size_t size = 2;
  static constexpr Value load(const std::uint8_t* from) noexcept { return 4U * u16.load(from); }
  static constexpr void store(std::uint8_t* to, Value bytes) noexcept {
    u16.store(to, static_cast<std::uint16_t>(bytes / 4));
  }
  static constexpr bool holds(std::size_t bytes) noexcept {
    return bytes % 4 == 0 && u16.holds(bytes / 4);
  }
};

/// The first byte of every packet. Returns its five low bits: a count, or a kind of feedback.
constexpr std::size_t first_byte(auto& io, std::size_t count) {
  io.require(count < 32, "count", count);
  const auto byte = io.implied("count", u8, 0x80 | count);
  io.require(byte >> 6 == 2, "version", byte >> 6);
  return byte & 0x1FU;
}

/// What feedback packets begin with. Returns the count of items that follow.
template <class M>
constexpr std::size_t feedback_header(auto& io, M& m, std::size_t items, std::size_t item_words) {
  const std::size_t format = first_byte(io, M::format);
  io.require(format == M::format, "format", format);
  io.constant("packet-type", u8, M::type);
  const std::size_t words = io.implied("length", u16, 2 + items * item_words);
  io.require(words >= 2 && (words - 2) % item_words == 0, "length", words);
  io.field("sender-ssrc", u32, m.sender);
  return words >= 2 ? (words - 2) / item_words : 0;
}

}  // namespace detail

/// What a receiver has seen of one stream.
struct ReportBlock {
  std::uint32_t ssrc = 0;
  std::uint8_t fraction_lost = 0;  ///< In 256ths, since the last report.
  std::int32_t packets_lost = 0;   ///< In all. Duplicates can make it negative.
  std::uint32_t highest_sequence = 0;
  std::uint32_t jitter = 0;
  std::uint32_t last_report = 0;  ///< The `short_time` of the last sender report, or 0.
  std::uint32_t delay = 0;        ///< Since then, in 65536ths of a second.

  friend constexpr bool operator==(const ReportBlock&, const ReportBlock&) = default;

  static constexpr void layout(auto& io, auto& m) {
    using namespace wire::integers;
    io.field("ssrc", u32, m.ssrc);
    io.field("fraction-lost", u8, m.fraction_lost);
    const auto high = io.implied("packets-lost", u8, m.packets_lost >> 16 & 0xFF);
    const auto low = io.implied("packets-lost", u16, m.packets_lost & 0xFFFF);
    io.derive(m.packets_lost, static_cast<std::int8_t>(high) * 0x10000 + low);
    io.field("highest-sequence-number", u32, m.highest_sequence);
    io.field("jitter", u32, m.jitter);
    io.field("last-sr", u32, m.last_report);
    io.field("delay-since-last-sr", u32, m.delay);
  }
};

/// Seconds since 1900, with 32 bits of fraction.
constexpr std::uint64_t ntp_time(std::uint64_t unix_microseconds) noexcept {
  constexpr std::uint64_t seconds_before_1970 = 2'208'988'800;
  return (unix_microseconds / 1'000'000 + seconds_before_1970) << 32 |
         (unix_microseconds % 1'000'000 << 32) / 1'000'000;
}

/// The middle of an NTP time, which counts 65536ths of a second.
constexpr std::uint32_t short_time(std::uint64_t ntp) noexcept {
  return static_cast<std::uint32_t>(ntp >> 16);
}

/// Ties a stream's timestamps to a clock that its sender's streams share.
struct SenderReport {
  std::uint32_t ssrc = 0;
  std::uint64_t ntp_time = 0;
  std::uint32_t rtp_time = 0;
  std::uint32_t packets = 0;
  std::uint32_t octets = 0;
  wire::List<ReportBlock> blocks{};

  static constexpr std::uint8_t type = 200;
  static constexpr std::string_view name = "SenderReport";
  static constexpr void layout(auto& io, auto& m) {
    using namespace detail;
    const std::size_t count = first_byte(io, m.blocks.size());
    io.constant("packet-type", u8, type);
    io.sized("length", Words{}, [&] {
      io.field("ssrc", u32, m.ssrc);
      io.field("ntp-timestamp", u64, m.ntp_time);
      io.field("rtp-timestamp", u32, m.rtp_time);
      io.field("packet-count", u32, m.packets);
      io.field("octet-count", u32, m.octets);
      io.sequence("report-blocks", count, m.blocks);
    });
  }
};

struct ReceiverReport {
  std::uint32_t ssrc = 0;
  wire::List<ReportBlock> blocks{};

  static constexpr std::uint8_t type = 201;
  static constexpr std::string_view name = "ReceiverReport";
  static constexpr void layout(auto& io, auto& m) {
    using namespace detail;
    const std::size_t count = first_byte(io, m.blocks.size());
    io.constant("packet-type", u8, type);
    io.sized("length", Words{}, [&] {
      io.field("ssrc", u32, m.ssrc);
      io.sequence("report-blocks", count, m.blocks);
    });
  }
};

/// The source description that must go with a report. `parse` gives it as `Other`.
struct SourceName {
  std::uint32_t ssrc = 0;
  Text cname{};

  static constexpr std::string_view name = "SourceName";
  static constexpr void layout(auto& io, auto& m) {
    using namespace detail;
    first_byte(io, 1);
    io.constant("packet-type", u8, 202);
    io.sized("length", Words{}, [&] {
      io.field("ssrc", u32, m.ssrc);
      io.constant("item-type", u8, 1);
      const std::size_t size = io.length("item-length", u8, m.cname);
      io.sequence("cname", size, m.cname);
      io.padding(4 - (2 + size) % 4);
    });
  }
};

/// Asks for packets again.
struct Nack {
  struct Run {
    std::uint16_t first = 0;
    std::uint16_t following = 0;  ///< Bit 0 stands for `first + 1`.

    static constexpr void layout(auto& io, auto& m) {
      io.field("packet-id", wire::u16, m.first);
      io.field("bitmask", wire::u16, m.following);
    }
  };

  std::uint32_t sender = 0;
  std::uint32_t ssrc = 0;
  wire::List<Run> runs{};

  /// Calls `visit` with each sequence number that is asked for.
  constexpr void for_each_lost(auto&& visit) const {
    for (const Run run : runs) {
      std::uint16_t sequence = run.first;
      for (std::uint32_t bits = run.following * 2U + 1; bits != 0; bits >>= 1, ++sequence) {
        if ((bits & 1) != 0) visit(sequence);
      }
    }
  }

  static constexpr std::uint8_t type = 205, format = 1;
  static constexpr std::string_view name = "Nack";
  static constexpr void layout(auto& io, auto& m) {
    const std::size_t count = detail::feedback_header(io, m, m.runs.size(), 1);
    io.field("media-ssrc", wire::u32, m.ssrc);
    io.sequence("runs", count, m.runs);
  }
};

/// Asks for a key frame.
struct PictureLoss {
  std::uint32_t sender = 0;
  std::uint32_t ssrc = 0;

  static constexpr std::uint8_t type = 206, format = 1;
  static constexpr std::string_view name = "PictureLoss";
  static constexpr void layout(auto& io, auto& m) {
    const std::size_t count = detail::feedback_header(io, m, 0, 1);
    io.field("media-ssrc", wire::u32, m.ssrc);
    io.padding(4 * count);
  }
};

/// Demands a key frame. A repeated demand keeps its number.
struct FullIntraRequest {
  struct Entry {
    std::uint32_t ssrc = 0;
    std::uint8_t number = 0;

    static constexpr void layout(auto& io, auto& m) {
      io.field("ssrc", wire::u32, m.ssrc);
      io.field("sequence-number", wire::u8, m.number);
      io.padding(3);
    }
  };

  std::uint32_t sender = 0;
  wire::List<Entry> entries{};

  static constexpr std::uint8_t type = 206, format = 4;
  static constexpr std::string_view name = "FullIntraRequest";
  static constexpr void layout(auto& io, auto& m) {
    const std::size_t count = detail::feedback_header(io, m, m.entries.size(), 2);
    io.padding(4);
    io.sequence("entries", count, m.entries);
  }
};

/// Any other packet.
struct Other {
  std::uint8_t count = 0;
  std::uint8_t type = 0;
  Bytes body{};

  static constexpr std::string_view name = "RtcpPacket";
  static constexpr void layout(auto& io, auto& m) {
    io.derive(m.count, detail::first_byte(io, m.count));
    io.field("packet-type", wire::u8, m.type);
    io.sized("length", detail::Words{}, [&] { io.rest("body", m.body); });
  }
};

using Packet =
    std::variant<Other, SenderReport, ReceiverReport, Nack, PictureLoss, FullIntraRequest>;

/// Reads the first packet of `input`.
constexpr Result<Packet> parse(Bytes input) noexcept {
  const Result<Other> any = wire::parse<Other>(input);
  if (!any) return any.error();
  const auto as = [&]<class M>(M /*kind*/) -> Result<Packet> {
    const Result<M> packet = wire::parse<M>(input.first(any.size()));
    if (!packet) return packet.error();
    return {*packet, any.size()};
  };
  const auto is = [&]<class M>(M /*kind*/) {
    return any->type == M::type && any->count == M::format;
  };
  if (any->type == SenderReport::type) return as(SenderReport{});
  if (any->type == ReceiverReport::type) return as(ReceiverReport{});
  if (is(Nack{})) return as(Nack{});
  if (is(PictureLoss{})) return as(PictureLoss{});
  if (is(FullIntraRequest{})) return as(FullIntraRequest{});
  return {*any, any.size()};
}

}  // namespace proto::webrtc::rtcp
