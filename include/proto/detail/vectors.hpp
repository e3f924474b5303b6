#pragma once

// The few vector operations that the hot loops need, so that each loop is written once for AVX2
// and NEON. They use the compiler's own vectors, which cost far less to include than intrinsics.
//
// A loop stands within `#ifdef DESKPROTO_VECTORS`, is marked `DESKPROTO_VECTOR_CODE`, runs only if
// `vectors::usable()`, and leaves whatever does not fill a vector to the portable code.

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace proto::detail {

/// For pictures that are read or written in narrow strips, which a processor does not foresee.
constexpr void prefetch([[maybe_unused]] const void* memory) noexcept {
#ifdef __GNUC__
  if (!std::is_constant_evaluated()) __builtin_prefetch(memory);
#endif
}

}  // namespace proto::detail

// MinGW cannot align the stack for AVX2.
#if defined(__has_builtin) && !defined(DESKPROTO_NO_VECTORS) && !defined(_WIN32)
#if __has_builtin(__builtin_shufflevector) && (defined(__x86_64__) || defined(__AARCH64EL__))
#define DESKPROTO_VECTORS
#endif
#endif

#ifdef DESKPROTO_VECTORS
#ifdef __x86_64__
#define DESKPROTO_VECTOR_CODE [[gnu::target("avx2")]] inline
#else
#include <arm_neon.h>
#define DESKPROTO_VECTOR_CODE inline
#endif

namespace proto::detail::vectors {

/// A vector is made of lanes of 16 bytes, and `pick` works within each.
#ifdef __x86_64__
inline constexpr std::size_t lanes = 2;
constexpr bool usable() noexcept {
  return !std::is_constant_evaluated() && __builtin_cpu_supports("avx2");
}
#else
inline constexpr std::size_t lanes = 1;
constexpr bool usable() noexcept { return !std::is_constant_evaluated(); }
#endif

inline constexpr std::size_t width = 16 * lanes;
inline constexpr std::size_t words = width / 4;

using Octets = std::uint8_t __attribute__((vector_size(width)));
using Signed = std::int8_t __attribute__((vector_size(width)));
using Halves = std::uint16_t __attribute__((vector_size(width)));
using Words = std::uint32_t __attribute__((vector_size(width)));
using Pairs = std::uint64_t __attribute__((vector_size(width)));
using Lane = std::uint32_t __attribute__((vector_size(16)));

struct Split {
  Halves low;
  Halves high;
};

template <class To, class From>
DESKPROTO_VECTOR_CODE To as(From vector) noexcept {
  return reinterpret_cast<To>(vector);
}

template <class Vector = Words, std::size_t Size = sizeof(Vector)>
DESKPROTO_VECTOR_CODE Vector load(const void* from) noexcept {
  Vector vector{};
  std::memcpy(&vector, from, Size);
  return vector;
}

template <class Vector>
DESKPROTO_VECTOR_CODE void store(void* to, Vector vector) noexcept {
  std::memcpy(to, &vector, sizeof vector);
}

#ifdef __x86_64__

DESKPROTO_VECTOR_CODE Words in_each_lane(Lane lane) noexcept {
  return __builtin_shufflevector(lane, lane, 0, 1, 2, 3, 0, 1, 2, 3);
}

/// The bytes of `from` that `order` names. An index of 0x80 or more gives zero.
DESKPROTO_VECTOR_CODE Words pick(Words from, Words order) noexcept {
  using Chars = char __attribute__((vector_size(width)));
  return as<Words>(__builtin_ia32_pshufb256(as<Chars>(from), as<Chars>(order)));
}

/// A bit for each word of `vector` that is zero.
DESKPROTO_VECTOR_CODE unsigned zero_words(Words vector) noexcept {
  using Floats = float __attribute__((vector_size(width)));
  return static_cast<unsigned>(__builtin_ia32_movmskps256(as<Floats>(vector == 0)));
}

/// Reads `Count` words, which is 3 or 4, for the start of each lane, and no more.
template <std::size_t Count>
DESKPROTO_VECTOR_CODE Words load_spread(const std::uint8_t* from) noexcept {
  if constexpr (Count == 4) return load(from);
  return __builtin_shufflevector(load<Lane>(from), load<Lane>(from + 8), 0, 1, 2, 3, 5, 6, 7, 7);
}

/// Writes the first `Count` words of each lane, and no more.
template <std::size_t Count>
DESKPROTO_VECTOR_CODE void store_joined(std::uint8_t* to, Words from) noexcept {
  if constexpr (Count == 4) return store(to, from);
  const Words joined = __builtin_shufflevector(from, from, 0, 1, 2, 4, 5, 6, 7, 7);
  store(to, __builtin_shufflevector(joined, joined, 0, 1, 2, 3));
  store(to + 16, as<Pairs>(joined)[2]);
}

/// The lower and the upper halves of the words of `first` and then of `second`.
DESKPROTO_VECTOR_CODE Split split_words(Words first, Words second) noexcept {
  const Words order = in_each_lane(Lane{0x0504'0100, 0x0D0C'0908, 0x0706'0302, 0x0F0E'0B0A});
  const auto a = as<Pairs>(pick(first, order));
  const auto b = as<Pairs>(pick(second, order));
  return {as<Halves>(__builtin_shufflevector(a, b, 0, 2, 4, 6)),
          as<Halves>(__builtin_shufflevector(a, b, 1, 3, 5, 7))};
}

/// Undoes `split_words`, and writes both vectors.
DESKPROTO_VECTOR_CODE void store_words(std::uint32_t* to, Halves low, Halves high) noexcept {
  store(to,
        __builtin_shufflevector(low, high, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23));
  store(to + words, __builtin_shufflevector(low, high, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29,
                                            14, 30, 15, 31));
}

#else

inline Words in_each_lane(Lane lane) noexcept { return lane; }

inline Words pick(Words from, Words order) noexcept {
  return as<Words>(vqtbl1q_u8(as<uint8x16_t>(from), as<uint8x16_t>(order)));
}

inline unsigned zero_words(Words vector) noexcept {
  return vaddvq_u32(as<uint32x4_t>(as<Words>(vector == 0) & Words{1, 2, 4, 8}));
}

template <std::size_t Count>
inline Words load_spread(const std::uint8_t* from) noexcept {
  return load<Words, 4 * Count>(from);
}

template <std::size_t Count>
inline void store_joined(std::uint8_t* to, Words from) noexcept {
  std::memcpy(to, &from, 4 * Count);
}

inline Split split_words(Words first, Words second) noexcept {
  const auto a = as<Halves>(first);
  const auto b = as<Halves>(second);
  return {__builtin_shufflevector(a, b, 0, 2, 4, 6, 8, 10, 12, 14),
          __builtin_shufflevector(a, b, 1, 3, 5, 7, 9, 11, 13, 15)};
}

inline void store_words(std::uint32_t* to, Halves low, Halves high) noexcept {
  store(to, __builtin_shufflevector(low, high, 0, 8, 1, 9, 2, 10, 3, 11));
  store(to + words, __builtin_shufflevector(low, high, 4, 12, 5, 13, 6, 14, 7, 15));
}

#endif

DESKPROTO_VECTOR_CODE bool is_zero(Words vector) noexcept {
  return zero_words(vector) == (1U << words) - 1;
}

}  // namespace proto::detail::vectors

#endif
