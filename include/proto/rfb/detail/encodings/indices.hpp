#pragma once

// From rows of palette indices to pixels.

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "proto/detail/vectors.hpp"
#include "proto/rfb/detail/encodings/surface.hpp"

namespace proto::rfb::detail {

#ifdef DESKPROTO_VECTORS
/// Returns the count of bytes at the start that are known to be at most `limit`.
DESKPROTO_VECTOR_CODE std::size_t check_vectors(Bytes indices, std::uint8_t limit) noexcept {
  using namespace proto::detail::vectors;
  const std::size_t count = indices.size() / width * width;
  Words excess{};
  for (std::size_t x = 0; x < count; x += width) {
    excess |= as<Words>(load<Octets>(&indices[x]) > limit);
  }
  return is_zero(excess) ? count : 0;
}
#endif

/// The first index that is more than `limit`, or 0.
constexpr unsigned first_above(Bytes indices, std::uint8_t limit) noexcept {
#ifdef DESKPROTO_VECTORS
  if (proto::detail::vectors::usable()) indices = indices.subspan(check_vectors(indices, limit));
#endif
  for (const std::uint8_t index : indices) {
    if (index > limit) return index;
  }
  return 0;
}

template <std::size_t... Index>
constexpr void expand_block(const std::uint8_t* from, const Pixel* palette, Pixel* to,
                            std::index_sequence<Index...> /*places*/) noexcept {
  const std::uint64_t alike = std::uint64_t{*from} * 0x0101'0101'0101'0101;
  if (((u64le.load(from) ^ alike) | (u64le.load(from + 8) ^ alike)) == 0) {
    const Pixel colour = palette[*from];
    ((to[Index] = colour), ...);
  } else {
    ((to[Index] = palette[from[Index]]), ...);
  }
}

constexpr void expand_bytes(Bytes indices, const std::array<Pixel, 256>& palette,
                            std::span<Pixel> target) noexcept {
  constexpr std::size_t block = 16;
  std::size_t x = 0;
  for (; x + block <= target.size(); x += block) {
    expand_block(&indices[x], palette.data(), &target[x], std::make_index_sequence<block>{});
  }
  for (; x < target.size(); ++x) target[x] = palette[indices[x]];
}

constexpr void expand_bits(Bytes bits, Pixel off, Pixel on, std::span<Pixel> target) noexcept {
  constexpr std::array<unsigned, 8> masks{128, 64, 32, 16, 8, 4, 2, 1};
  std::size_t x = 0;
  // Compilers vectorise a loop of fixed length without being asked.
  for (; x + 8 <= target.size(); x += 8) {
    const unsigned byte = bits[x / 8];
    for (std::size_t i = 0; i < 8; ++i) target[x + i] = (byte & masks[i]) != 0 ? on : off;
  }
  for (; x < target.size(); ++x) target[x] = packed_value(bits, x, 1) != 0 ? on : off;
}

}  // namespace proto::rfb::detail
