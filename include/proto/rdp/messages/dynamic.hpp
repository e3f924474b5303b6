#pragma once

// Dynamic channels, which travel within the static channel `drdynvc` (MS-RDPEDYC 2.2).

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

inline constexpr std::string_view dynamic_carrier = "drdynvc";
/// The most that are open at once. Further ones are refused, or by an observer passed over.
inline constexpr std::size_t max_dynamic_channels = 24;
inline constexpr std::size_t max_dynamic_name = 64;

namespace detail {

/// A number of 1, 2 or 4 bytes, as two bits of the header say.
constexpr unsigned width_code(std::uint32_t value) noexcept {
  return value < 0x100 ? 0 : value < 0x1'0000 ? 1 : 2;
}

constexpr void variable_field(auto& io, std::string_view name, unsigned code, auto& value) {
  io.require(code < 3, name, code);
  if (code == 0) return io.field(name, u8, value);
  code == 1 ? io.field(name, u16le, value) : io.field(name, u32le, value);
}

/// The header and the channel's id. It returns the header's middle bits.
constexpr unsigned dynamic_header(auto& io, unsigned command, auto& id, unsigned middle = 0) {
  const unsigned header = io.implied("header", u8, command << 4 | middle << 2 | width_code(id));
  variable_field(io, "channel-id", header & 3, id);
  return header >> 2 & 3;
}

struct DynamicData {
  static constexpr std::uint8_t first_type = 2, type = 3;
  /// What fits one chunk of the carrier behind any header.
  static constexpr std::size_t max_size = 1590;

  bool states_total = false;  ///< It begins a message of several parts. Known before parsing.
  std::uint32_t id = 0;
  std::uint32_t total = 0;
  Bytes data{};

  static constexpr std::string_view name = "DynamicData";
  static constexpr void layout(auto& io, auto& m) {
    const unsigned code =
        dynamic_header(io, m.states_total ? first_type : type, m.id, width_code(m.total));
    if (m.states_total) variable_field(io, "length", code, m.total);
    io.rest("data", m.data);
  }
};

}  // namespace detail

/// The server's first message on the carrier, and the client's answer.
struct DynamicCapabilities {
  std::uint16_t version = 1;

  static constexpr std::string_view name = "DynamicCapabilities";
  static constexpr Layer layer = Layer::channel;
  static constexpr std::uint8_t type = 5;
  static constexpr void layout(auto& io, auto& m) {
    io.implied("header", u16le, type << 4);
    io.field("version", u16le, m.version);
  }
};

struct OpenChannel {
  std::uint32_t id = 0;
  Text channel_name{};

  static constexpr std::string_view name = "OpenChannel";
  static constexpr Layer layer = Layer::channel;
  static constexpr std::uint8_t type = 1;
  static constexpr void layout(auto& io, auto& m) {
    detail::dynamic_header(io, type, m.id);
    const std::size_t size = as_text(detail::unread(io)).find('\0');
    io.sequence("name", detail::Parsing<decltype(io)> ? size & 0xFFFF : m.channel_name.size(),
                m.channel_name);
    io.padding(1);
  }
  constexpr void describe(auto& io) const {
    io.show("id", id);
    io.show("name", channel_name);
  }
};

/// The client's answer. `Conversation::channel_id` then knows the channel, if it was accepted.
struct ChannelOpened {
  static constexpr std::uint32_t no_listener = 0xC000'0001;

  std::uint32_t id = 0;
  std::uint32_t status = 0;

  constexpr bool accepted() const noexcept { return status >> 31 == 0; }

  static constexpr std::string_view name = "ChannelOpened";
  static constexpr Layer layer = Layer::channel;
  static constexpr std::uint8_t type = 1;
  static constexpr void layout(auto& io, auto& m) {
    detail::dynamic_header(io, type, m.id);
    io.field("status", u32le, m.status);
  }
  constexpr void describe(auto& io) const {
    io.show("id", id);
    io.show("status", status);
  }
};

struct CloseChannel {
  std::uint32_t id = 0;

  static constexpr std::string_view name = "CloseChannel";
  static constexpr Layer layer = Layer::channel;
  static constexpr std::uint8_t type = 4;
  static constexpr void layout(auto& io, auto& m) { detail::dynamic_header(io, type, m.id); }
  constexpr void describe(auto& io) const { io.show("id", id); }
};

}  // namespace proto::rdp
