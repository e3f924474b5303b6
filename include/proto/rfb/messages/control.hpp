#pragma once

// Fence and xvp, which have one layout for both directions.

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rfb/encoding.hpp"
#include "proto/rfb/messages/fields.hpp"

namespace proto::rfb {

namespace fence {
inline constexpr std::uint32_t block_before = 1U << 0;
inline constexpr std::uint32_t block_after = 1U << 1;
inline constexpr std::uint32_t sync_next = 1U << 2;
inline constexpr std::uint32_t request = 1U << 31;
inline constexpr std::size_t max_data = 64;
}  // namespace fence

template <Side From>
struct Fence {
  static constexpr std::string_view name = detail::by_side(From, "ClientFence", "ServerFence");
  static constexpr Side from = From;
  static constexpr std::uint8_t type = 248;
  static constexpr Encoding extension = Encoding::fence;
  std::uint32_t flags = 0;
  Bytes data{};

  constexpr bool is_request() const noexcept { return (flags & fence::request) != 0; }

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(3);
    io.field("flags", u32, m.flags);
    const auto size = io.length("length", u8, m.data);
    io.require(size <= fence::max_data, "length", size);
    io.sequence("data", size, m.data);
  }
};
using ClientFence = Fence<Side::client>;
using ServerFence = Fence<Side::server>;

enum class XvpCode : std::uint8_t { fail, init, shutdown, reboot, reset };

constexpr std::string_view name_of(XvpCode code) noexcept {
  switch (code) {
    case XvpCode::fail: return "fail";
    case XvpCode::init: return "init";
    case XvpCode::shutdown: return "shutdown";
    case XvpCode::reboot: return "reboot";
    case XvpCode::reset: return "reset";
  }
  return {};
}

/// Power control of the machine behind the screen.
template <Side From>
struct Xvp {
  static constexpr std::string_view name = detail::by_side(From, "ClientXvp", "ServerXvp");
  static constexpr Side from = From;
  static constexpr std::uint8_t type = 250;
  static constexpr Encoding extension = Encoding::xvp;
  std::uint8_t version = 1;
  XvpCode code{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(1);
    io.field("version", u8, m.version);
    io.field("code", u8, m.code);
  }
};
using ClientXvp = Xvp<Side::client>;
using ServerXvp = Xvp<Side::server>;

}  // namespace proto::rfb
