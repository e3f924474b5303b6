#pragma once

// Base64 as in RFC 4648, section 4: padded, and with no line breaks.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/detail/vectors.hpp"
#include "proto/wire/bytes.hpp"
#include "proto/wire/result.hpp"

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

#ifdef DESKPROTO_VECTORS
namespace blocks {

// Each lane turns 12 bytes into 16 digits, and back.
using namespace proto::detail::vectors;

/// All ones in the bytes that hold more than `bound`. Those of 128 and up count as negative.
DESKPROTO_VECTOR_CODE Octets above(Octets bytes, std::int8_t bound) noexcept {
  return as<Octets>(as<Signed>(bytes) > bound);
}
DESKPROTO_VECTOR_CODE Octets among(Octets bytes, std::int8_t first, std::int8_t last) noexcept {
  return above(bytes, static_cast<std::int8_t>(first - 1)) & ~above(bytes, last);
}
/// What to add to `from` to get `to`, modulo 256.
constexpr std::uint8_t step(int from, int to) noexcept {
  return static_cast<std::uint8_t>(to - from);
}

/// Returns the count of bytes done.
DESKPROTO_VECTOR_CODE std::size_t encode(Bytes bytes, std::uint8_t* to) noexcept {
  const Words into_groups = in_each_lane(Lane{0x8000'0102, 0x8003'0405, 0x8006'0708, 0x8009'0A0B});
  std::size_t done = 0;
  for (; bytes.size() - done >= 12 * lanes; done += 12 * lanes, to += width) {
    const Words groups = pick(load_spread<3>(bytes.data() + done), into_groups);
    const auto values = as<Octets>(groups >> 18 | (groups >> 4 & 0x3F00) |
                                   (groups << 10 & 0x3F'0000) | (groups << 24 & 0x3F00'0000));
    store(to, values + step(0, 'A') + (above(values, 25) & step('Z' + 1, 'a')) +
                  (above(values, 51) & step('z' + 1, '0')) +
                  (above(values, 61) & step('9' + 1, '+')) +
                  (above(values, 62) & step('+' + 1, '/')));
  }
  return done;
}

/// Returns the count of digits done, stopping before a block that holds anything else. With a
/// null `to` it only checks.
DESKPROTO_VECTOR_CODE std::size_t decode(Bytes text, std::uint8_t* to) noexcept {
  const Words into_bytes = in_each_lane(Lane{0x0600'0102, 0x090A'0405, 0x0C0D'0E08});
  std::size_t done = 0;
  for (; text.size() - done >= width; done += width) {
    const auto in = load<Octets>(text.data() + done);
    const Octets steps =
        (among(in, 'A', 'Z') & step('A', 0)) | (among(in, 'a', 'z') & step('a', 26)) |
        (among(in, '0', '9') & step('0', 52)) | (as<Octets>(in == '+') & step('+', 62)) |
        (as<Octets>(in == '/') & step('/', 63));
    if (!is_zero(as<Words>(steps == 0))) break;
    if (to == nullptr) continue;
    const auto values = as<Halves>(in + steps);
    const auto pairs = as<Words>((values & 0x3F) << 6 | values >> 8);
    store_joined<3>(to, pick(pairs << 12 | pairs >> 16, into_bytes));
    to += 12 * lanes;
  }
  return done;
}

}  // namespace blocks
#endif

constexpr std::size_t encode_blocks([[maybe_unused]] Bytes bytes,
                                    [[maybe_unused]] std::uint8_t* to) noexcept {
#ifdef DESKPROTO_VECTORS
  if (blocks::usable()) return blocks::encode(bytes, to);
#endif
  return 0;
}

constexpr std::size_t decode_blocks([[maybe_unused]] Bytes text,
                                    [[maybe_unused]] std::uint8_t* to) noexcept {
#ifdef DESKPROTO_VECTORS
  if (blocks::usable()) return blocks::decode(text, to);
#endif
  return 0;
}

/// With a null `to` it only checks.
constexpr Error decode(Bytes text, std::uint8_t* to, Path path) noexcept {
  if (text.size() % 4 != 0) {
    return {Cause::bad_length, "Base64", "length", static_cast<std::int64_t>(text.size())};
  }
  const std::size_t padding = text.size() / 4 * 3 - decoded_size(text);
  const Bytes digits = text.first(text.size() - padding);
  std::size_t done = path == Path::fastest ? decode_blocks(digits, to) : 0;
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
  std::size_t done = path == Path::fastest ? detail::encode_blocks(bytes, buffer.data()) : 0;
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
constexpr Result<void> check(Bytes text, Path path = Path::fastest) noexcept {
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
