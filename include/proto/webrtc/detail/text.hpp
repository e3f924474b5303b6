#pragma once

// The words and numbers that session descriptions and candidates are made of.

#include <algorithm>
#include <array>
#include <concepts>
#include <cstdint>
#include <limits>
#include <string_view>

#include "proto/http/head.hpp"
#include "proto/wire/writer.hpp"

namespace proto::webrtc::detail {

using http::equal_ignoring_case;
using http::take_until;
using http::trim;

/// Removes the first word and the blanks around it.
constexpr std::string_view take_word(std::string_view& text) noexcept {
  text = trim(text);
  const std::string_view word = take_until(text, ' ');
  text = trim(text);
  return word;
}

constexpr bool has_word(std::string_view words, std::string_view wanted) noexcept {
  while (!words.empty()) {
    if (take_word(words) == wanted) return true;
  }
  return false;
}

constexpr bool has_control(std::string_view text) noexcept {
  return std::ranges::any_of(text, http::is_control);
}

/// False unless all of `digits` is a decimal number that fits.
template <std::unsigned_integral T>
constexpr bool read_number(std::string_view digits, T& value) noexcept {
  value = 0;
  for (const char c : digits) {
    const auto digit = static_cast<T>(c - '0');
    if (c < '0' || c > '9' || value > ((std::numeric_limits<T>::max)() - digit) / 10) return false;
    value = static_cast<T>(value * 10 + digit);
  }
  return !digits.empty();
}

/// Writes text and numbers, and notices text that would break out of its line.
class TextWriter {
 public:
  constexpr explicit TextWriter(MutableBytes buffer) noexcept : out_{buffer} {}

  constexpr void write(const auto&... parts) noexcept { (put(parts), ...); }
  constexpr void line(const auto&... parts) noexcept {
    write(parts...);
    out_.write(wire::u16, 0x0D0A);
  }

  constexpr Result<MutableBytes> result(std::string_view message) const noexcept {
    if (broken_) return Error{Cause::invalid_value, message, "control character"};
    return out_.result();
  }

 private:
  constexpr void put(std::string_view text) noexcept {
    broken_ = broken_ || has_control(text);
    for (const char c : text) out_.write(wire::u8, c);
  }
  constexpr void put(std::uint64_t number) noexcept {
    if (number >= 10) put(number / 10);
    out_.write(wire::u8, '0' + number % 10);
  }

  wire::Writer out_;
  bool broken_ = false;
};

}  // namespace proto::webrtc::detail
