#pragma once

#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/http/head.hpp"
#include "proto/http/head_parser.hpp"
#include "proto/utf8.hpp"
#include "proto/websocket/frame.hpp"

namespace proto::websocket {

/// The most that a peer may claim. Each is checked before waiting for what it covers.
struct Limits {
  /// A head must also fit the session's input buffer, which by default has this size.
  std::uint32_t head_bytes = http::default_head_limit;
  /// For all the frames of one message together.
  std::uint32_t client_message_bytes = 1U << 20;
  std::uint32_t server_message_bytes = UINT32_MAX;
};

struct Config {
  Limits limits{};
  /// Replaces the built-in 16 KiB, for longer heads. It must outlive the session.
  MutableBytes input_buffer{};
};

enum class Stage : std::uint8_t {
  handshake,
  open,
  closing,  ///< We have sent a Close; the peer's data and its Close may still come.
  closed,   ///< Send the pending output, and then end the connection.
};

/// A message to send or, with `fin` false, a part of one that the next continues.
struct Outgoing {
  Opcode type = Opcode::binary;
  Bytes payload{};
  bool fin = true;
};

enum class CloseCode : std::uint16_t {
  normal = 1000,
  going_away = 1001,
  protocol_error = 1002,
  unsupported_data = 1003,
  no_status = 1005,  ///< Stands for a Close frame with no body; never on the wire.
  invalid_payload = 1007,
  policy_violation = 1008,
  message_too_big = 1009,
  missing_extension = 1010,
  internal_error = 1011,
  service_restart = 1012,
  try_again_later = 1013,
  bad_gateway = 1014,
};

constexpr std::string_view name_of(CloseCode code) noexcept {
  switch (code) {
    case CloseCode::normal: return "normal closure";
    case CloseCode::going_away: return "going away";
    case CloseCode::protocol_error: return "protocol error";
    case CloseCode::unsupported_data: return "unsupported data";
    case CloseCode::no_status: return "no status";
    case CloseCode::invalid_payload: return "invalid payload";
    case CloseCode::policy_violation: return "policy violation";
    case CloseCode::message_too_big: return "message too big";
    case CloseCode::missing_extension: return "missing extension";
    case CloseCode::internal_error: return "internal error";
    case CloseCode::service_restart: return "service restart";
    case CloseCode::try_again_later: return "try again later";
    case CloseCode::bad_gateway: return "bad gateway";
  }
  return {};
}

constexpr bool allowed_on_wire(CloseCode code) noexcept {
  const auto number = static_cast<unsigned>(code);
  return (!name_of(code).empty() && code != CloseCode::no_status) ||
         (number >= 3000 && number <= 4999);
}

/// The `field` of an error about text that is not UTF-8.
inline constexpr std::string_view utf8_field = "UTF-8";

/// The code that RFC 6455 names for a fault in the peer's frames.
constexpr CloseCode close_code_for(const Error& error) noexcept {
  if (error.cause == Cause::over_limit) return CloseCode::message_too_big;
  if (error.cause == Cause::no_room) return CloseCode::internal_error;
  return error.field == utf8_field ? CloseCode::invalid_payload : CloseCode::protocol_error;
}

/// Part of a text or binary message, unmasked. A message is one or more frames, and a frame comes
/// in one or more pieces. A piece of text may end within a character.
struct Data {
  Opcode type = Opcode::binary;  ///< Of the whole message: text or binary.
  Piece payload{};               ///< Its offset and total are those within the frame.
  bool fin = true;               ///< No frame of this message follows.
  bool continuation = false;     ///< A frame of this message came before.
  /// Only from an observer: the peers agreed on an extension that changes the payload.
  bool compressed = false;

  constexpr bool begins_message() const noexcept { return !continuation && payload.first(); }
  constexpr bool ends_message() const noexcept { return fin && payload.last(); }

  static constexpr std::string_view name = "WebSocketData";
  constexpr void describe(auto& io) const {
    io.show("type", type);
    io.show("fin", fin);
    io.show("continuation", continuation);
    io.show("compressed", compressed);
    io.show("payload", payload);
  }
};

// The layouts of control messages cover a frame's whole payload.

struct Ping {
  Bytes data{};

  static constexpr std::string_view name = "WebSocketPing";
  static constexpr Opcode opcode = Opcode::ping;
  static constexpr void layout(auto& io, auto& m) { io.rest("data", m.data); }
};

struct Pong {
  Bytes data{};

  static constexpr std::string_view name = "WebSocketPong";
  static constexpr Opcode opcode = Opcode::pong;
  static constexpr void layout(auto& io, auto& m) { io.rest("data", m.data); }
};

struct Close {
  static constexpr std::size_t max_reason = max_control_payload - 2;

  CloseCode code = CloseCode::normal;
  Text reason{};

  static constexpr std::string_view name = "WebSocketClose";
  static constexpr Opcode opcode = Opcode::close;
  static constexpr void layout(auto& io, auto& m) {
    if (m.code == CloseCode::no_status && m.reason.empty()) return;
    io.field("code", u16, m.code);
    io.require(allowed_on_wire(m.code), "code", m.code);
    io.rest("reason", m.reason);
    io.require(is_utf8(m.reason.bytes()), utf8_field, 0);
  }
  constexpr void describe(auto& io) const {
    io.show("code", code);
    io.show("reason", reason);
  }
};

/// Take it apart with `proto::match` or `std::get_if`.
using Event = std::variant<http::Request, http::Response, Data, Ping, Pong, Close>;

}  // namespace proto::websocket
