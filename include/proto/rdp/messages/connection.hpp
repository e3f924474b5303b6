#pragma once

// X.224's negotiation, and MCS's setting up of a domain (MS-RDPBCGR 2.2.1.1 to 2.2.1.9).

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

/// Bits of the security protocols. With none, RDP's own applies, which is RC4 or nothing.
namespace protocol {
inline constexpr std::uint32_t tls = 1;
inline constexpr std::uint32_t nla = 2;
}  // namespace protocol

struct ConnectionRequest {
  Text cookie{};  ///< A line with its CR LF, or nothing.
  bool negotiates = false;
  std::uint32_t protocols = 0;

  static constexpr std::string_view name = "ConnectionRequest";
  static constexpr Layer layer = Layer::x224;
  static constexpr std::uint8_t type = 0xE0;
  static constexpr void layout(auto& io, auto& m) {
    io.sized("length-indicator", u8, [&] {
      io.constant("code", u8, type);
      io.padding(5);
      io.sequence("cookie", m.cookie.size() + line_size(detail::unread(io)), m.cookie);
      io.derive(m.negotiates, !detail::unread(io).empty());
      if (!m.negotiates) return;
      io.constant("type", u8, 1);
      io.padding(1);
      io.constant("length", u16le, 8);
      io.field("requested-protocols", u32le, m.protocols);
    });
  }

 private:
  static constexpr std::size_t line_size(Bytes bytes) noexcept {
    if (bytes.empty() || bytes[0] == 1) return 0;
    for (std::size_t i = 1; i < bytes.size(); ++i) {
      if (bytes[i - 1] == '\r' && bytes[i] == '\n') return i + 1;
    }
    return bytes.size();
  }
};

enum class Refusal : std::uint32_t {
  tls_required = 1,
  tls_not_allowed,
  no_certificate,
  inconsistent_flags,
  nla_required,
  client_certificate_required,
};

constexpr std::string_view name_of(Refusal refusal) noexcept {
  switch (refusal) {
    case Refusal::tls_required: return "the server requires TLS";
    case Refusal::tls_not_allowed: return "the server does not allow TLS";
    case Refusal::no_certificate: return "the server has no certificate";
    case Refusal::inconsistent_flags: return "inconsistent flags";
    case Refusal::nla_required: return "the server requires NLA";
    case Refusal::client_certificate_required: return "the server requires a client certificate";
  }
  return {};
}

struct ConnectionConfirm {
  bool negotiates = false;
  bool refused = false;
  std::uint32_t protocol = 0;
  Refusal refusal{};
  bool graphics_pipeline = false;

  static constexpr std::string_view name = "ConnectionConfirm";
  static constexpr Layer layer = Layer::x224;
  static constexpr std::uint8_t type = 0xD0;
  static constexpr void layout(auto& io, auto& m) {
    io.sized("length-indicator", u8, [&] {
      io.constant("code", u8, type);
      io.padding(5);
      io.derive(m.negotiates, !detail::unread(io).empty());
      if (!m.negotiates) return;
      const auto answer = io.implied("type", u8, m.refused ? 3 : 2);
      io.require(answer == 2 || answer == 3, "type", answer);
      io.derive(m.refused, answer == 3);
      detail::derive_flag(io, m.graphics_pipeline,
                          io.implied("flags", u8, m.graphics_pipeline ? 2 : 0), 2);
      io.constant("length", u16le, 8);
      if (m.refused) return io.field("failure-code", u32le, m.refusal);
      io.field("selected-protocol", u32le, m.protocol);
    });
  }
};

// The type of an MCS message is the top six bits of its first byte.

struct ErectDomain {
  static constexpr std::string_view name = "ErectDomain";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 1;
  static constexpr void layout(auto& io, auto& /*m*/) {
    io.constant("type", u8, type << 2);
    // rdesktop spells the two numbers in a way of its own.
    detail::boilerplate(io, {"\1\0\1\0", 4});
  }
};

struct AttachUserRequest {
  static constexpr std::string_view name = "AttachUserRequest";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 10;
  static constexpr void layout(auto& io, auto& /*m*/) { io.constant("type", u8, type << 2); }
};

struct AttachUserConfirm {
  std::uint8_t result = 0;  ///< 0 is success.
  std::uint16_t user = 0;

  static constexpr std::string_view name = "AttachUserConfirm";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 11;
  static constexpr void layout(auto& io, auto& m) {
    const bool has_user = (io.implied("type", u8, type << 2 | 2) & 2) != 0;
    io.field("result", u8, m.result);
    if (has_user) io.field("initiator", detail::user_id, m.user);
  }
};

struct ChannelJoinRequest {
  std::uint16_t user = 0;
  std::uint16_t channel = 0;

  static constexpr std::string_view name = "ChannelJoinRequest";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 14;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("type", u8, type << 2);
    io.field("initiator", detail::user_id, m.user);
    io.field("channel", u16, m.channel);
  }
};

struct ChannelJoinConfirm {
  static constexpr std::uint8_t no_such_channel = 3;

  std::uint8_t result = 0;  ///< 0 is success.
  std::uint16_t user = 0;
  std::uint16_t channel = 0;

  static constexpr std::string_view name = "ChannelJoinConfirm";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 15;
  static constexpr void layout(auto& io, auto& m) {
    const bool joined = (io.implied("type", u8, type << 2 | (m.result == 0 ? 2 : 0)) & 2) != 0;
    io.field("result", u8, m.result);
    io.field("initiator", detail::user_id, m.user);
    io.field("channel", u16, m.channel);
    if (joined) io.implied("joined", u16, m.channel);
  }
};

/// MCS's Disconnect Provider Ultimatum, from either side. Nothing follows it.
struct Disconnect {
  std::uint8_t reason = 3;  ///< T.125's number: 3 is "user requested".

  static constexpr std::string_view name = "Disconnect";
  static constexpr Layer layer = Layer::mcs;
  static constexpr std::uint8_t type = 8;
  static constexpr void layout(auto& io, auto& m) {
    io.derive(m.reason, io.implied("reason", u16, type << 10 | m.reason << 7) >> 7 & 7);
    io.require(m.reason < 8, "reason", m.reason);
  }
  constexpr void describe(auto& io) const { io.show("reason", reason); }
};

}  // namespace proto::rdp
