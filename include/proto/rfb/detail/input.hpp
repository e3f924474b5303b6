#pragma once

#include <cstddef>

#include "proto/wire/session.hpp"

namespace proto::rfb::detail {

/// Room for the largest unit that is parsed whole under the default limits.
using Input = wire::detail::Inbox<16 * 1024>;

/// Streams 0 to 3 of an `Inflater` are Tight's.
inline constexpr std::size_t zrle_stream = 4;
inline constexpr std::size_t zlib_stream = 5;
constexpr std::size_t clipboard_stream(Side from) noexcept { return from == Side::client ? 6 : 7; }

/// Passes over as many of the `left` bytes as have come. True once none is left.
constexpr bool skip(Input& input, std::size_t& left) noexcept {
  while (left > 0 && !input.empty()) {
    const std::size_t count = up_to(input.view(), left).size();
    input.consume(count);
    left -= count;
  }
  return left == 0;
}

}  // namespace proto::rfb::detail
