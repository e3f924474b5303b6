#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

#include "proto/wire/bytes.hpp"

namespace proto::websocket {

using MaskKey = std::array<std::uint8_t, 4>;

/// Masks or unmasks `from` into `to`, which is either the same place or apart from it. `offset` is
/// where `from` starts in its frame's payload.
constexpr void apply_mask(Bytes from, std::uint8_t* to, MaskKey key,
                          std::size_t offset = 0) noexcept {
  std::size_t done = 0;
  // Words in memory order suit either byte order, and compilers make vectors of four in a row.
  using Block = std::array<std::uint64_t, 4>;
  if (!std::is_constant_evaluated() && from.size() >= sizeof(Block)) {
    std::array<std::uint8_t, 8> turned{};
    for (std::size_t i = 0; i < turned.size(); ++i) turned[i] = key[(offset + i) % 4];
    std::uint64_t word = 0;
    std::memcpy(&word, turned.data(), sizeof word);
    const auto load = [&](std::size_t index) {
      std::uint64_t value = 0;
      std::memcpy(&value, from.data() + done + index * sizeof value, sizeof value);
      return value ^ word;
    };
    const auto store = [&](std::size_t index, std::uint64_t value) {
      std::memcpy(to + done + index * sizeof value, &value, sizeof value);
    };
    for (; from.size() - done >= sizeof(Block); done += sizeof(Block)) {
      const Block block{load(0), load(1), load(2), load(3)};
      store(0, block[0]);
      store(1, block[1]);
      store(2, block[2]);
      store(3, block[3]);
    }
  }
  for (; done < from.size(); ++done) {
    to[done] = static_cast<std::uint8_t>(from[done] ^ key[(offset + done) % 4]);
  }
}

}  // namespace proto::websocket
