#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "proto/detail/vectors.hpp"
#include "proto/wire/bytes.hpp"

namespace proto::websocket {

using MaskKey = std::array<std::uint8_t, 4>;

namespace detail {

#ifdef DESKPROTO_VECTORS
DESKPROTO_VECTOR_CODE std::size_t mask_vectors(Bytes from, std::uint8_t* to,
                                               std::uint32_t key) noexcept {
  using namespace proto::detail::vectors;
  std::size_t done = 0;
  for (; from.size() - done >= 2 * width; done += 2 * width) {
    const Words first = load(from.data() + done);
    const Words second = load(from.data() + done + width);
    store(to + done, first ^ key);
    store(to + done + width, second ^ key);
  }
  return done;
}
#endif

/// Returns the count of bytes done. Words in memory order suit either byte order.
inline std::size_t mask_words(Bytes from, std::uint8_t* to, MaskKey turned) noexcept {
  std::uint32_t key = 0;
  std::memcpy(&key, turned.data(), sizeof key);
  std::size_t done = 0;
#ifdef DESKPROTO_VECTORS
  if (proto::detail::vectors::usable()) done = mask_vectors(from, to, key);
#endif
  for (std::uint64_t word = 0; from.size() - done >= sizeof word; done += sizeof word) {
    std::memcpy(&word, from.data() + done, sizeof word);
    word ^= std::uint64_t{key} << 32 | key;
    std::memcpy(to + done, &word, sizeof word);
  }
  return done;
}

}  // namespace detail

/// Masks or unmasks `from` into `to`, which is either the same place or apart from it. `offset` is
/// where `from` starts in its frame's payload.
constexpr void apply_mask(Bytes from, std::uint8_t* to, MaskKey key,
                          std::size_t offset = 0) noexcept {
  MaskKey turned{};
  for (std::size_t i = 0; i < turned.size(); ++i) turned[i] = key[(offset + i) % 4];
  std::size_t done = std::is_constant_evaluated() ? 0 : detail::mask_words(from, to, turned);
  for (; done < from.size(); ++done) {
    to[done] = static_cast<std::uint8_t>(from[done] ^ turned[done % 4]);
  }
}

}  // namespace proto::websocket
