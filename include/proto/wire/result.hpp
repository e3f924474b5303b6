#pragma once

#include <cassert>
#include <cstddef>
#include <cstdint>

#include "proto/wire/error.hpp"

namespace proto {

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
