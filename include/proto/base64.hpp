#pragma once

// Base64 as in RFC 4648, section 4: padded, and with no line breaks.

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <type_traits>

#include "proto/wire/bytes.hpp"
#include "proto/wire/result.hpp"

#if defined(__has_builtin) && (defined(__x86_64__) || defined(__AARCH64EL__))
#if __has_builtin(__builtin_shufflevector)
#define DESKPROTO_BASE64_VECTORS
#endif
#endif

namespace proto::base64 {

/// `portable` exists so that the other can be tested and timed against it.
enum class Path : std::uint8_t { fastest, portable };

constexpr std::size_t encoded_size(std::size_t bytes) noexcept { return (bytes + 2) / 3 * 4; }

/// Exact if `text` is valid.
constexpr std::size_t decoded_size(Bytes text) noexcept {
  const std::size_t end = text.size() / 4 * 4;
  if (end == 0) return 0;
  return end / 4 * 3 - (text[end - 1] != '=' ? 0 : text[end - 2] != '=' ? 1 : 2);
}

namespace detail {

inline constexpr std::string_view alphabet =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
inline constexpr std::uint8_t no_digit = 0xFF;
inline constexpr auto digit_values = [] {
  std::array<std::uint8_t, 256> values{};
  values.fill(no_digit);
  for (std::uint8_t i = 0; i < 64; ++i) values[static_cast<std::uint8_t>(alphabet[i])] = i;
  return values;
}();

#ifdef DESKPROTO_BASE64_VECTORS

// The compiler's own vectors, which become SSSE3 or NEON: 12 bytes to 16 digits and back.
using Octets = std::uint8_t __attribute__((vector_size(16)));
using Signed = std::int8_t __attribute__((vector_size(16)));
using Words = std::uint32_t __attribute__((vector_size(16)));

#ifdef __x86_64__
#define DESKPROTO_BASE64_TARGET __attribute__((target("ssse3")))
inline bool has_vectors() noexcept { return __builtin_cpu_supports("ssse3"); }
#else
#define DESKPROTO_BASE64_TARGET
inline bool has_vectors() noexcept { return true; }
#endif

/// All ones in the lanes that hold more than `bound`. Lanes of 128 and up count as negative.
inline Octets above(Octets lanes, std::int8_t bound) noexcept {
  return std::bit_cast<Octets>(std::bit_cast<Signed>(lanes) > bound);
}
inline Octets among(Octets lanes, std::int8_t first, std::int8_t last) noexcept {
  return above(lanes, static_cast<std::int8_t>(first - 1)) & ~above(lanes, last);
}
/// What to add to `from` to get `to`, modulo 256.
constexpr std::uint8_t step(int from, int to) noexcept {
  return static_cast<std::uint8_t>(to - from);
}

/// Returns the count of bytes done.
DESKPROTO_BASE64_TARGET inline std::size_t encode_blocks(Bytes bytes, std::uint8_t* to) noexcept {
  std::size_t done = 0;
  for (; bytes.size() - done >= sizeof(Octets); done += 12, to += 16) {
    Octets in;
    std::memcpy(&in, bytes.data() + done, sizeof in);
    const auto groups = std::bit_cast<Words>(
        __builtin_shufflevector(in, in, 2, 1, 0, 0, 5, 4, 3, 3, 8, 7, 6, 6, 11, 10, 9, 9));
    const auto values =
        std::bit_cast<Octets>((groups >> 18 & 0x3F) | (groups >> 4 & 0x3F00) |
                              (groups << 10 & 0x3F'0000) | (groups << 24 & 0x3F00'0000));
    const Octets digits = values + step(0, 'A') + (above(values, 25) & step('Z' + 1, 'a')) +
                          (above(values, 51) & step('z' + 1, '0')) +
                          (above(values, 61) & step('9' + 1, '+')) +
                          (above(values, 62) & step('+' + 1, '/'));
    std::memcpy(to, &digits, sizeof digits);
  }
  return done;
}

/// Returns the count of digits done, stopping before a block that holds anything else. With a
/// null `to` it only checks.
DESKPROTO_BASE64_TARGET inline std::size_t decode_blocks(Bytes text, std::uint8_t* to) noexcept {
  std::size_t done = 0;
  for (; text.size() - done >= sizeof(Octets); done += 16) {
    Octets in;
    std::memcpy(&in, text.data() + done, sizeof in);
    const Octets steps =
        (among(in, 'A', 'Z') & step('A', 0)) | (among(in, 'a', 'z') & step('a', 26)) |
        (among(in, '0', '9') & step('0', 52)) | (among(in, '+', '+') & step('+', 62)) |
        (among(in, '/', '/') & step('/', 63));
    const auto strays = std::bit_cast<std::array<std::uint64_t, 2>>(steps == 0);
    if ((strays[0] | strays[1]) != 0) break;
    if (to == nullptr) continue;
    const auto values = std::bit_cast<Words>(in + steps);
    const auto groups = std::bit_cast<Octets>((values & 0x3F) << 18 | (values & 0x3F00) << 4 |
                                              (values & 0x3F'0000) >> 10 | values >> 24);
    const Octets out = __builtin_shufflevector(groups, groups, 2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13,
                                               12, 3, 7, 11, 15);
    std::memcpy(to, &out, 12);
    to += 12;
  }
  return done;
}

#undef DESKPROTO_BASE64_TARGET
#undef DESKPROTO_BASE64_VECTORS
#else

inline bool has_vectors() noexcept { return false; }
inline std::size_t encode_blocks(Bytes /*bytes*/, std::uint8_t* /*to*/) noexcept { return 0; }
inline std::size_t decode_blocks(Bytes /*text*/, std::uint8_t* /*to*/) noexcept { return 0; }

#endif

constexpr bool uses_vectors(Path path) noexcept {
  return !std::is_constant_evaluated() && path == Path::fastest && has_vectors();
}

/// With a null `to` it only checks.
constexpr Error decode(Bytes text, std::uint8_t* to, Path path) noexcept {
  if (text.size() % 4 != 0) {
    return {Cause::bad_length, "Base64", "length", static_cast<std::int64_t>(text.size())};
  }
  const std::size_t padding = text.size() / 4 * 3 - decoded_size(text);
  const Bytes digits = text.first(text.size() - padding);
  std::size_t done = uses_vectors(path) ? decode_blocks(digits, to) : 0;
  if (to != nullptr) to += done / 4 * 3;
  while (done < digits.size()) {
    const std::size_t count = up_to(digits.subspan(done), 4).size();
    std::uint32_t group = 0;
    for (std::size_t i = 0; i < count; ++i, ++done) {
      const std::uint32_t value = digit_values[digits[done]];
      if (value == no_digit) return {Cause::invalid_value, "Base64", "digit", digits[done], done};
      group |= value << (18 - 6 * i);
    }
    for (std::size_t i = 1; i < count && to != nullptr; ++i) {
      *to++ = static_cast<std::uint8_t>(group >> (24 - 8 * i));
    }
  }
  return {};
}

}  // namespace detail

/// Writes the text at the start of `buffer`, or says how much room it needs.
constexpr Result<MutableBytes> encode(Bytes bytes, MutableBytes buffer,
                                      Path path = Path::fastest) noexcept {
  const std::size_t size = encoded_size(bytes.size());
  if (size > buffer.size()) {
    return Error{Cause::no_room, "Base64", {}, static_cast<std::int64_t>(size)};
  }
  std::size_t done = detail::uses_vectors(path) ? detail::encode_blocks(bytes, buffer.data()) : 0;
  for (std::uint8_t* to = buffer.data() + done / 3 * 4; done < bytes.size(); done += 3) {
    const Bytes part = up_to(bytes.subspan(done), 3);
    std::uint32_t group = 0;
    for (std::size_t i = 0; i < part.size(); ++i) group |= std::uint32_t{part[i]} << (16 - 8 * i);
    for (std::size_t i = 0; i < 4; ++i) {
      const char digit = i <= part.size() ? detail::alphabet[group >> (18 - 6 * i) & 0x3F] : '=';
      *to++ = static_cast<std::uint8_t>(digit);
    }
  }
  return {buffer.first(size), size};
}

/// Whether `decode` would succeed, given the room. Spare bits in the last digit may be set.
constexpr Status check(Bytes text, Path path = Path::fastest) noexcept {
  return detail::decode(text, nullptr, path);
}

/// Writes the bytes at the start of `buffer`, or says how much room they need.
constexpr Result<MutableBytes> decode(Bytes text, MutableBytes buffer,
                                      Path path = Path::fastest) noexcept {
  const std::size_t size = decoded_size(text);
  if (size > buffer.size()) {
    return Error{Cause::no_room, "Base64", {}, static_cast<std::int64_t>(size)};
  }
  if (const Error error = detail::decode(text, buffer.data(), path)) return error;
  return {buffer.first(size), size};
}

}  // namespace proto::base64
