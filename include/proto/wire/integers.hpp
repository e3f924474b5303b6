#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>

namespace proto::wire {

/// How an integer is spelt on the wire.
template <class T, std::endian Order>
struct Integer {
  using Value = T;
  static constexpr std::size_t size = sizeof(T);

  static constexpr T load(const std::uint8_t* from) noexcept {
    // Compilers turn this fold, unlike a loop, into one load and a byte swap.
    return [from]<std::size_t... Index>(std::index_sequence<Index...>) {
      return static_cast<T>((... | (Bits{from[Index]} << shift(Index))));
    }(std::make_index_sequence<size>{});
  }

  static constexpr void store(std::uint8_t* to, T value) noexcept {
    [to, bits = static_cast<Bits>(value)]<std::size_t... Index>(std::index_sequence<Index...>) {
      ((to[Index] = static_cast<std::uint8_t>(bits >> shift(Index))), ...);
    }(std::make_index_sequence<size>{});
  }

  /// Whether the field can hold `value`, which is an integer, a bool or an enumerator.
  template <class V>
  static constexpr bool holds(V value) noexcept {
    if constexpr (std::is_enum_v<V>) {
      return holds(static_cast<std::underlying_type_t<V>>(value));
    } else {
      return std::in_range<T>(+value);
    }
  }

 private:
  using Bits = std::conditional_t<(size > 4), std::uint64_t, std::uint32_t>;
  static constexpr std::size_t shift(std::size_t byte) noexcept {
    return 8 * (Order == std::endian::big ? size - 1 - byte : byte);
  }
};

/// The names that layouts use. Big-endian unless they end in `le`.
namespace integers {
inline constexpr Integer<std::uint8_t, std::endian::big> u8;
inline constexpr Integer<std::uint16_t, std::endian::big> u16;
inline constexpr Integer<std::uint32_t, std::endian::big> u32;
inline constexpr Integer<std::uint64_t, std::endian::big> u64;
inline constexpr Integer<std::int16_t, std::endian::big> s16;
inline constexpr Integer<std::int32_t, std::endian::big> s32;
inline constexpr Integer<std::uint16_t, std::endian::little> u16le;
inline constexpr Integer<std::uint32_t, std::endian::little> u32le;
inline constexpr Integer<std::uint64_t, std::endian::little> u64le;
}  // namespace integers

using namespace integers;

}  // namespace proto::wire
