#pragma once

#include <cassert>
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

template <class T>
class Result;

/// The outcome of a call that gives no value, and the base of every other. True on success.
template <>
class [[nodiscard]] Result<void> {
 public:
  constexpr Result() = default;
  constexpr Result(const Error& error) noexcept : error_{error} {}

  constexpr explicit operator bool() const noexcept { return !error_; }
  constexpr const Error& error() const noexcept { return error_; }
  constexpr bool need_more() const noexcept { return error_.cause == Cause::need_more; }
  /// After `need_more` or `no_room`: the least input, or the room, that is worth a new try.
  constexpr std::size_t needed() const noexcept {
    const auto bytes = static_cast<std::uint64_t>(error_.value);
    return static_cast<std::size_t>(bytes < SIZE_MAX ? bytes : SIZE_MAX);
  }

 protected:
  Error error_;
};

/// A value and the count of bytes that it took, or "need more", or an error.
template <class T>
class [[nodiscard]] Result : public Result<void> {
 public:
  constexpr Result(const T& value, std::size_t size) noexcept : value_{value}, size_{size} {}
  constexpr Result(const Error& error) noexcept : Result<void>{error} {}

  /// Makes a large value in place: `fill(T&)` returns an `Error`.
  template <class Fill>
  static constexpr Result made_by(Fill fill, std::size_t size) noexcept {
    Result result{Error{}};
    if (const Error error = fill(result.value_)) {
      result.error_ = error;
    } else {
      result.size_ = size;
    }
    return result;
  }

  /// Only after success.
  constexpr const T& operator*() const noexcept {
    assert(*this);
    return value_;
  }
  constexpr const T* operator->() const noexcept { return &**this; }
  /// The bytes consumed or written.
  constexpr std::size_t size() const noexcept { return size_; }

 private:
  T value_{};
  std::size_t size_ = 0;
};

}  // namespace proto
