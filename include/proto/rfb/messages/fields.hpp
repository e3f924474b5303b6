#pragma once

// Runs of fields that several messages share.

#include <cstdint>
#include <string_view>

#include "proto/picture.hpp"
#include "proto/rfb/limits.hpp"
#include "proto/wire/list.hpp"
#include "proto/wire/session.hpp"

namespace proto::rfb {

using namespace wire::integers;
using wire::List;

namespace detail {

constexpr void point_fields(auto& io, auto& point) {
  io.field("x", u16, point.x);
  io.field("y", u16, point.y);
}

constexpr void size_fields(auto& io, auto& size) {
  io.field("width", u16, size.width);
  io.field("height", u16, size.height);
}

constexpr void area_fields(auto& io, auto& area) {
  point_fields(io, area);
  size_fields(io, area);
}

constexpr void text_fields(auto& io, std::string_view name, auto& text) {
  io.sequence(name, io.length(name, u32, text, &Limits::text_bytes), text);
}

/// The name of a message that both sides can send.
constexpr std::string_view by_side(Side side, std::string_view client, std::string_view server) {
  return side == Side::client ? client : server;
}

}  // namespace detail

/// One monitor's part of the framebuffer.
struct Screen {
  std::uint32_t id = 0;
  Rect area{};
  std::uint32_t flags = 0;

  static constexpr void layout(auto& io, auto& m) {
    io.field("id", u32, m.id);
    detail::area_fields(io, m.area);
    io.field("flags", u32, m.flags);
  }
  friend constexpr bool operator==(const Screen&, const Screen&) = default;
};

}  // namespace proto::rfb
