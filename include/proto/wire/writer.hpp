#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/wire/bytes.hpp"
#include "proto/wire/integers.hpp"
#include "proto/wire/result.hpp"

namespace proto::wire {

/// A cursor over the caller's buffer. Past its end nothing is stored but the count goes on, so
/// `size()` then says how much room was needed.
class Writer {
 public:
  constexpr explicit Writer(MutableBytes buffer = {}) noexcept : buffer_{buffer} {}

  constexpr std::size_t size() const noexcept { return size_; }
  constexpr bool overflowed() const noexcept { return size_ > buffer_.size(); }
  /// The part of the buffer that is still free; `advance` past what you put there.
  constexpr MutableBytes room() const noexcept {
    return overflowed() ? MutableBytes{} : buffer_.subspan(size_);
  }
  constexpr void advance(std::size_t count) noexcept { size_ += count; }
  /// Forgets all that was written after `position`.
  constexpr void rewind(std::size_t position) noexcept { size_ = position; }

  /// The next `count` bytes, for the caller to fill, or null if they do not fit.
  constexpr std::uint8_t* reserve(std::size_t count) noexcept {
    // Tested before the sum, which g++ otherwise warns might wrap round.
    const bool fits = !overflowed() && count <= buffer_.size() - size_;
    size_ += count;
    return fits ? buffer_.data() + (size_ - count) : nullptr;
  }

  constexpr void write(Bytes bytes) noexcept {
    if (std::uint8_t* to = reserve(bytes.size())) copy_bytes(bytes, to);
  }

  /// Writes the low bits of `value`.
  template <class Spelling, class V>
  constexpr void write(Spelling spelling, V value) noexcept {
    size_ += Spelling::size;
    patch(size_ - Spelling::size, spelling, value);
  }

  /// Replaces an integer written earlier, such as a length that was not yet known.
  template <class Spelling, class V>
  constexpr void patch(std::size_t position, Spelling /*spelling*/, V value) noexcept {
    if (overflowed()) return;
    Spelling::store(buffer_.data() + position, static_cast<typename Spelling::Value>(value));
  }

  /// The bytes written, or `no_room`.
  constexpr Result<MutableBytes> result() const noexcept {
    if (overflowed()) return Error{Cause::no_room, {}, {}, static_cast<std::int64_t>(size_)};
    return {buffer_.first(size_), size_};
  }

 private:
  MutableBytes buffer_;
  std::size_t size_ = 0;
};

}  // namespace proto::wire
