#pragma once

// The tiles of ZRLE and TRLE. TRLE's are smaller, are not deflated, and may reuse a palette.

#include <cstddef>

namespace proto::rfb::detail::rle {

inline constexpr int zrle_side = 64, trle_side = 16;
/// Subencodings. Those from 2 to 16, and from 130 on, include the size of a palette.
inline constexpr unsigned raw = 0, solid = 1, packed_again = 127, runs = 128, runs_again = 129;
inline constexpr std::size_t most_packed = 16, most_colours = 127;
/// A palette, and then every pixel as a run of its own.
inline constexpr std::size_t largest_tile = 1 + 4 * most_colours + 5 * zrle_side * zrle_side;

constexpr unsigned bits_for(std::size_t colours) noexcept {
  return colours <= 2 ? 1 : colours <= 4 ? 2 : 4;
}

}  // namespace proto::rfb::detail::rle
