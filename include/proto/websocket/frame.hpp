#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/websocket/mask.hpp"
#include "proto/wire/layout.hpp"

namespace proto::websocket {

using namespace wire::integers;

enum class Opcode : std::uint8_t {
  continuation = 0,
  text = 1,
  binary = 2,
  close = 8,
  ping = 9,
  pong = 10,
};

/// Empty for the reserved opcodes.
constexpr std::string_view name_of(Opcode opcode) noexcept {
  switch (opcode) {
    case Opcode::continuation: return "continuation";
    case Opcode::text: return "text";
    case Opcode::binary: return "binary";
    case Opcode::close: return "close";
    case Opcode::ping: return "ping";
    case Opcode::pong: return "pong";
  }
  return {};
}

constexpr bool is_control(Opcode opcode) noexcept { return opcode >= Opcode::close; }

inline constexpr std::size_t max_header_size = 14;
inline constexpr std::size_t max_control_payload = 125;

/// What precedes each payload (RFC 6455, 5.2). Its layout holds the rules that need no context.
struct FrameHeader {
  static constexpr std::uint8_t rsv1 = 4, rsv2 = 2, rsv3 = 1;

  bool fin = true;
  std::uint8_t reserved = 0;
  Opcode opcode = Opcode::binary;
  bool masked = false;
  MaskKey mask{};
  std::uint64_t length = 0;
  /// 2 or 8 spells the length in that many bytes even if fewer would do, which is forbidden.
  std::uint8_t forced_length_bytes = 0;

  /// The seven-bit length field: the length itself, or which longer field follows.
  constexpr unsigned length_code() const noexcept {
    if (forced_length_bytes == 8 || length > 0xFFFF) return 127;
    return forced_length_bytes == 2 || length > 125 ? 126 : static_cast<unsigned>(length);
  }

  static constexpr std::string_view name = "WebSocketFrame";
  static constexpr void layout(auto& io, auto& m) {
    const unsigned first = io.implied(
        "opcode", u8,
        (m.fin ? 0x80U : 0U) | unsigned{m.reserved} << 4 | static_cast<unsigned>(m.opcode));
    io.derive(m.fin, first >> 7);
    io.derive(m.reserved, first >> 4 & 7);
    io.derive(m.opcode, first & 0x0F);
    io.require(!name_of(m.opcode).empty(), "opcode", m.opcode);
    io.require(m.fin || !is_control(m.opcode), "FIN of a control frame", 0);

    const unsigned second = io.implied("length", u8, (m.masked ? 0x80U : 0U) | m.length_code());
    const unsigned code = second & 0x7F;
    io.derive(m.masked, second >> 7);
    io.require(code <= max_control_payload || !is_control(m.opcode), "length of a control frame",
               code);
    if (code == 126) {
      io.field("length", u16, m.length);
      io.require(m.length > 125, "spelling of the length", m.length);
    } else if (code == 127) {
      io.field("length", u64, m.length);
      io.require(m.length > 0xFFFF && m.length >> 63 == 0, "spelling of the length", m.length);
    } else {
      io.derive(m.length, code);
    }
    if (m.masked) io.field("masking-key", m.mask);
  }
  constexpr void describe(auto& io) const {
    io.show("fin", fin);
    io.show("reserved", reserved);
    io.show("opcode", opcode);
    io.show("masked", masked);
    io.show("length", length);
  }
};

namespace detail {
constexpr void put_frame(wire::Writer& out, const FrameHeader& header, Bytes payload) noexcept {
  static_cast<void>(wire::write(out, header, wire::Rules::ignored));
  if (!header.masked) {
    out.write(payload);
  } else if (std::uint8_t* to = out.reserve(payload.size())) {
    apply_mask(payload, to, header.mask);
  }
}
}  // namespace detail

/// Writes `header` as it is, even what the protocol forbids, and then `payload`, masked if the
/// header says so. The header's length need not be the payload's. For testing other programs.
constexpr Result<MutableBytes> serialise_frame_unchecked(const FrameHeader& header, Bytes payload,
                                                         MutableBytes buffer) noexcept {
  wire::Writer out{buffer};
  detail::put_frame(out, header, payload);
  return out.result();
}

}  // namespace proto::websocket
