#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/version.hpp"

namespace proto {

enum class Cause : std::uint8_t {
  none,
  need_more,       ///< The input so far is a valid beginning. Sessions never report this.
  no_room,         ///< A buffer of the caller's is too small.
  invalid_value,   ///< A field holds what the protocol forbids.
  over_limit,      ///< A length is past one of the adjustable limits.
  out_of_bounds,   ///< Pixels lie outside their rectangle or the screen.
  bad_length,      ///< A stated length disagrees with the content.
  corrupt_data,    ///< Compressed data does not decode.
  unknown_type,    ///< A message or encoding whose end cannot be found.
  unsupported,     ///< Valid, but not implemented, or in need of a codec that was not passed in.
  out_of_order,    ///< Not allowed at this point of the conversation.
  not_negotiated,  ///< Belongs to an extension that the other side has not offered.
  refused,         ///< The connection or the login was turned down.
  truncated,       ///< The stream ended within a message.
};

constexpr std::string_view name_of(Cause cause) noexcept {
  switch (cause) {
    case Cause::none: return "no error";
    case Cause::need_more: return "incomplete";
    case Cause::no_room: return "buffer too small";
    case Cause::invalid_value: return "invalid value";
    case Cause::over_limit: return "over the limit";
    case Cause::out_of_bounds: return "out of bounds";
    case Cause::bad_length: return "length disagrees with content";
    case Cause::corrupt_data: return "corrupt compressed data";
    case Cause::unknown_type: return "unknown type";
    case Cause::unsupported: return "not supported";
    case Cause::out_of_order: return "not allowed at this point";
    case Cause::not_negotiated: return "not negotiated";
    case Cause::refused: return "refused";
    case Cause::truncated: return "the stream ended mid-message";
  }
  return {};
}

/// What went wrong and where. Its strings are static, so it may be kept. True if it is an error.
struct Error {
  Cause cause = Cause::none;
  std::string_view message{};  ///< The message or encoding at fault.
  std::string_view field{};
  /// The offending number; for `need_more` and `no_room`, the bytes needed in all.
  std::int64_t value = 0;
  /// From the start of the parsed bytes or, in a session, of that side's stream.
  std::uint64_t offset = 0;

  constexpr explicit operator bool() const noexcept { return cause != Cause::none; }
  friend constexpr bool operator==(const Error&, const Error&) = default;
};

/// An error as one line for people, such as `WebSocketFrame: opcode: invalid value (3), at byte
/// 152`. It has none of the peer's text, so it is safe to log.
class ErrorText {
 public:
  constexpr explicit ErrorText(const Error& error) noexcept {
    for (const std::string_view part : {error.message, error.field}) {
      if (part.empty()) continue;
      append(part.substr(0, longest_part));
      append(": ");
    }
    append(name_of(error.cause));
    if (error.value != 0) {
      const auto bits = static_cast<std::uint64_t>(error.value);
      append(error.value < 0 ? " (-" : " (");
      append_number(error.value < 0 ? 0 - bits : bits);
      append(")");
    }
    if (error.offset != 0) {
      append(", at byte ");
      append_number(error.offset);
    }
  }

  /// Both live as long as this object.
  constexpr std::string_view view() const noexcept { return {letters_.data(), size_}; }
  constexpr const char* c_str() const noexcept { return letters_.data(); }

 private:
  /// The cause and the numbers then always fit, with the terminator.
  static constexpr std::size_t longest_part = 80;

  constexpr void append(std::string_view text) noexcept {
    for (const char letter : text) letters_[size_++] = letter;
  }
  constexpr void append_number(std::uint64_t number) noexcept {
    std::uint64_t unit = 1;
    while (number / unit >= 10) unit *= 10;
    for (; unit > 0; unit /= 10) letters_[size_++] = static_cast<char>('0' + number / unit % 10);
  }

  std::array<char, 256> letters_{};
  std::size_t size_ = 0;
};

}  // namespace proto
