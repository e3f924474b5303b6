#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <type_traits>

namespace proto {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

/// These two view the same memory, and copy nothing.
inline Bytes as_bytes(std::string_view text) noexcept {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(Bytes bytes) noexcept {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

/// Bytes that a protocol calls text. From a peer they may be in any encoding, or in none.
class Text {
 public:
  constexpr Text() = default;
  constexpr explicit Text(Bytes bytes) noexcept : bytes_{bytes} {}
  template <class String>
    requires std::is_convertible_v<const String&, std::string_view>
  Text(const String& text) noexcept : bytes_{as_bytes(text)} {}

  constexpr Bytes bytes() const noexcept { return bytes_; }
  constexpr std::size_t size() const noexcept { return bytes_.size(); }
  constexpr bool empty() const noexcept { return bytes_.empty(); }
  std::string_view view() const noexcept { return as_text(bytes_); }

 private:
  Bytes bytes_;
};

/// A payload that may be larger than any buffer. A session repeats its message, each time with
/// the next piece, from `first()` to `last()`. Only an empty payload has an empty piece.
struct Piece {
  Bytes data;
  std::size_t offset = 0;  ///< Where `data` starts in the payload.
  std::size_t total = 0;

  constexpr Piece() = default;
  /// A whole payload.
  constexpr Piece(Bytes whole) noexcept : data{whole}, total{whole.size()} {}
  constexpr Piece(Bytes part, std::size_t part_offset, std::size_t total_size) noexcept
      : data{part}, offset{part_offset}, total{total_size} {}

  constexpr std::size_t size() const noexcept { return total; }
  constexpr std::size_t remaining() const noexcept { return total - offset - data.size(); }
  constexpr bool first() const noexcept { return offset == 0; }
  constexpr bool last() const noexcept { return remaining() == 0; }
};

/// Copies all of `from` to `to`, which may overlap it.
constexpr void copy_bytes(Bytes from, std::uint8_t* to) noexcept {
  if (std::is_constant_evaluated()) {
    for (const std::uint8_t byte : from) *to++ = byte;
  } else if (!from.empty()) {
    std::memmove(to, from.data(), from.size());
  }
}

/// At most the first `count` bytes.
constexpr Bytes up_to(Bytes bytes, std::size_t count) noexcept {
  return count < bytes.size() ? bytes.first(count) : bytes;
}

/// Compares secrets in a time that depends on the length of `guess` alone.
constexpr bool equal_in_constant_time(Bytes secret, Bytes guess) noexcept {
  std::size_t difference = secret.size() ^ guess.size();
  for (std::size_t i = 0; i < guess.size() && !secret.empty(); ++i) {
    difference |= static_cast<std::size_t>(secret[i % secret.size()] ^ guess[i]);
  }
  return difference == 0;
}

}  // namespace proto
