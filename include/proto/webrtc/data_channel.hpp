#pragma once

// What DataChannels add to SCTP: kinds of payload (RFC 8831) and the opening exchange (RFC 8832).

#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/wire/layout.hpp"

namespace proto::webrtc::data_channel {

/// SCTP's payload protocol identifier. SCTP has no empty message, so one byte stands in for it.
enum class Payload : std::uint32_t {
  control = 50,
  text = 51,
  binary = 53,
  empty_text = 56,
  empty_binary = 57,
};

struct Open {
  /// 0 is reliable, 1 limits retransmissions and 2 limits time. Adding 0x80 gives up the order.
  std::uint8_t channel_type = 0;
  std::uint16_t priority = 0;
  std::uint32_t reliability = 0;
  Text label{};
  Text protocol{};

  static constexpr std::uint8_t type = 3;
  static constexpr std::string_view name = "DataChannelOpen";
  static constexpr void layout(auto& io, auto& m) {
    using namespace wire::integers;
    io.constant("message-type", u8, type);
    io.field("channel-type", u8, m.channel_type);
    io.require((m.channel_type & 0x7F) <= 2, "channel-type", m.channel_type);
    io.field("priority", u16, m.priority);
    io.field("reliability-parameter", u32, m.reliability);
    const auto label_size = io.length("label-length", u16, m.label);
    const auto protocol_size = io.length("protocol-length", u16, m.protocol);
    io.sequence("label", label_size, m.label);
    io.sequence("protocol", protocol_size, m.protocol);
  }
};

struct Ack {
  static constexpr std::uint8_t type = 2;
  static constexpr std::string_view name = "DataChannelAck";
  static constexpr void layout(auto& io, auto& /*m*/) {
    io.constant("message-type", wire::u8, type);
  }
};

using Control = std::variant<Ack, Open>;

/// Reads a message whose payload is `control`.
constexpr Result<Control> parse(Bytes message) noexcept {
  constexpr std::string_view name = "DataChannelControl";
  if (message.empty()) return Error{Cause::need_more, name, {}, 1};
  if (message[0] == Ack::type) return {Ack{}, 1};
  if (message[0] != Open::type) return Error{Cause::unknown_type, name, "message-type", message[0]};
  const Result<Open> open = wire::parse<Open>(message);
  if (!open) return open.error();
  return {*open, open.size()};
}

}  // namespace proto::webrtc::data_channel
