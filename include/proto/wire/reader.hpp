#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>

#include "proto/wire/bytes.hpp"
#include "proto/wire/integers.hpp"
#include "proto/wire/result.hpp"

namespace proto::wire {

/// A cursor over bytes. The first failure sticks: later reads give zeros and empty views, so a
/// caller reads a whole structure and tests once.
class Reader {
 public:
  constexpr explicit Reader(Bytes input) noexcept : input_{input} {}

  constexpr explicit operator bool() const noexcept { return !error_; }
  constexpr const Error& error() const noexcept { return error_; }
  constexpr std::size_t position() const noexcept { return position_; }
  constexpr Bytes rest() const noexcept { return input_.subspan(position_); }

  /// Whether `count` more bytes are there. If not, the reader fails with `need_more`.
  constexpr bool has(std::uint64_t count) noexcept {
    if (count <= input_.size() - position_) [[likely]]
      return !error_;
    fail(Cause::need_more, {}, static_cast<std::int64_t>(position_ + count));
    return false;
  }

  /// The next `count` bytes, as a view of the input.
  constexpr Bytes take(std::uint64_t count) noexcept {
    if (!has(count)) return {};
    field_start_ = position_;
    position_ += static_cast<std::size_t>(count);
    return {input_.data() + field_start_, static_cast<std::size_t>(count)};
  }

  template <class Spelling>
  constexpr typename Spelling::Value read(Spelling /*spelling*/) noexcept {
    if (!has(Spelling::size)) return {};
    return Spelling::load(take(Spelling::size).data());
  }

  /// Blames the field that was read last.
  constexpr void fail(Cause cause, std::string_view field, std::int64_t value = 0) noexcept {
    fail({cause, {}, field, value, field_start_});
  }
  constexpr void fail(const Error& error) noexcept {
    if (!error_) error_ = error;
  }

 protected:
  Bytes input_;

 private:
  std::size_t position_ = 0;
  std::size_t field_start_ = 0;
  Error error_;
};

}  // namespace proto::wire
