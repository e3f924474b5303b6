#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/wire/bytes.hpp"
#include "proto/wire/integers.hpp"

namespace proto {

/// Checks UTF-8 that arrives in pieces, and fails at the first byte that nothing could complete.
class Utf8Validator {
 public:
  /// After a false result the validator is of no further use.
  constexpr bool accept(std::uint8_t byte) noexcept {
    if (missing_ > 0) {
      if (byte < lowest_ || byte > highest_) return false;
      --missing_;
      lowest_ = 0x80;
      highest_ = 0xBF;
      return true;
    }
    if (byte < 0x80) return true;
    if (byte < 0xC2 || byte > 0xF4) return false;
    missing_ = byte < 0xE0 ? 1 : byte < 0xF0 ? 2 : 3;
    // The second byte's range rules out long spellings, surrogates and values past U+10FFFF.
    lowest_ = byte == 0xE0 ? 0xA0 : byte == 0xF0 ? 0x90 : 0x80;
    highest_ = byte == 0xED ? 0x9F : byte == 0xF4 ? 0x8F : 0xBF;
    return true;
  }

  /// The count of leading bytes that are acceptable.
  constexpr std::size_t accept(Bytes bytes) noexcept {
    std::size_t count = 0;
    while (count < bytes.size()) {
      if (complete() && bytes.size() - count >= 8 && all_ascii(&bytes[count])) {
        count += 8;
      } else if (accept(bytes[count])) {
        ++count;
      } else {
        break;
      }
    }
    return count;
  }

  /// Whether the text may end here.
  constexpr bool complete() const noexcept { return missing_ == 0; }

 private:
  static constexpr bool all_ascii(const std::uint8_t* eight) noexcept {
    return (wire::u64.load(eight) & 0x8080'8080'8080'8080) == 0;
  }

  std::uint8_t missing_ = 0;
  std::uint8_t lowest_ = 0x80;
  std::uint8_t highest_ = 0xBF;
};

/// Whether `bytes` are whole characters, each in its shortest spelling.
constexpr bool is_utf8(Bytes bytes) noexcept {
  Utf8Validator validator;
  return validator.accept(bytes) == bytes.size() && validator.complete();
}

}  // namespace proto
