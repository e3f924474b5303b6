#pragma once

// The input that waits to be a whole message, and the output that waits to be sent.

#include <array>
#include <cassert>
#include <cstddef>
#include <cstdint>

#include "proto/wire/layout.hpp"

namespace proto::wire::detail {

/// Lets a parser see each message in one piece however the stream was cut. Bytes are copied only
/// for a message that straddles two reads.
template <std::size_t Capacity>
class Inbox {
 public:
  /// `larger_buffer`, if given, takes the place of the built-in one.
  constexpr explicit Inbox(MutableBytes larger_buffer = {}) noexcept : larger_{larger_buffer} {}

  constexpr void feed(Bytes input) noexcept {
    assert(input_.empty() && "receive was called within the loop over its events");
    input_ = input;
  }
  /// Forgets the unread input, but not what is held.
  constexpr void discard() noexcept { input_ = {}; }
  /// The next bytes that lie together.
  constexpr Bytes view() noexcept {
    return held_ > 0 ? Bytes{buffer().subspan(start_, held_)} : input_;
  }
  constexpr bool empty() const noexcept { return held_ == 0 && input_.empty(); }
  constexpr std::size_t capacity() const noexcept {
    return larger_.empty() ? Capacity : larger_.size();
  }
  /// The count of bytes consumed since the stream began.
  constexpr std::uint64_t position() const noexcept { return position_; }

  /// `count` must be within `view()`. The bytes stay readable until the next `gather` or `keep`.
  constexpr void consume(std::size_t count) noexcept {
    position_ += count;
    if (held_ > 0) {
      start_ += count;
      held_ -= count;
    } else {
      input_ = input_.subspan(count);
    }
  }

  /// The same as `view` and `consume`, but quicker, for when no bytes are held over.
  constexpr Bytes fresh() const noexcept { return input_; }
  constexpr void consume_fresh(std::size_t count) noexcept {
    position_ += count;
    input_ = input_.subspan(count);
  }
  constexpr bool holds_bytes() const noexcept { return held_ > 0; }

  /// Makes `view()` at least `count` bytes long, if that many have come. At most `capacity()`.
  constexpr bool gather(std::size_t count) noexcept {
    if (view().size() >= count) return true;
    hold(up_to(input_, count - held_).size());
    return held_ == count;
  }

  /// Copies the unread input, which is about to go away. False if it does not fit.
  constexpr bool keep() noexcept {
    const bool fits = input_.size() <= capacity() - held_;
    if (fits) hold(input_.size());
    input_ = {};
    return fits;
  }

  /// Consumes what `parse(Bytes)`, which returns a Result, makes of the next bytes. It is called
  /// again each time that it asks for more, until the input runs out.
  template <class Parse>
  constexpr auto read(Parse&& parse) noexcept -> decltype(parse(Bytes{})) {
    for (;;) {
      if (!gather(wanted_)) return Error{Cause::need_more};
      auto result = parse(view());
      wanted_ = 0;
      if (result) {
        consume(result.size());
        return result;
      }
      Error error = result.error();
      if (result.need_more()) {
        if (result.needed() <= capacity()) {
          wanted_ = result.needed();
          continue;
        }
        error = {Cause::no_room, error.message, "input buffer", error.value};
      }
      error.offset += position_;
      return error;
    }
  }

  /// Moves `piece` on to the next bytes of its payload. False if none have come.
  constexpr bool continue_piece(Piece& piece) noexcept {
    const Bytes data = up_to(view(), piece.remaining());
    if (data.empty()) return false;
    consume(data.size());
    piece = Piece{data, piece.offset + piece.data.size(), piece.total};
    return true;
  }

 private:
  constexpr MutableBytes buffer() noexcept {
    return larger_.empty() ? MutableBytes{own_} : larger_;
  }

  constexpr void hold(std::size_t count) noexcept {
    if (count == 0) return;
    if (held_ == 0 || start_ + held_ + count > capacity()) {
      copy_bytes(buffer().subspan(start_, held_), buffer().data());
      start_ = 0;
    }
    copy_bytes(input_.first(count), buffer().data() + start_ + held_);
    held_ += count;
    input_ = input_.subspan(count);
  }

  std::array<std::uint8_t, Capacity> own_{};
  MutableBytes larger_;
  Bytes input_;
  std::size_t start_ = 0;
  std::size_t held_ = 0;
  std::size_t wanted_ = 0;
  std::uint64_t position_ = 0;
};

/// Whole messages that wait to be sent.
template <std::size_t Capacity>
class Outbox {
 public:
  constexpr Bytes pending() const noexcept { return Bytes{buffer_}.first(size_); }

  constexpr void consume(std::size_t count) noexcept {
    assert(count <= size_);
    copy_bytes(pending().subspan(count), buffer_.data());
    size_ -= count;
  }

  /// Appends all of `message`, or nothing.
  template <Message M>
  constexpr Result<void> push(const M& message, Rules rules = Rules::enforced) noexcept {
    const auto written = serialise(message, MutableBytes{buffer_}.subspan(size_), rules);
    size_ += written.size();
    return written.error();
  }

  /// Writes what is pending and then `message` into `buffer`, or changes nothing.
  template <Message M>
  constexpr Result<MutableBytes> drain_into(MutableBytes buffer, const M& message,
                                            Rules rules = Rules::enforced) noexcept {
    Writer out{buffer};
    out.write(pending());
    if (const Result<void> status = write(out, message, rules); !status) return status.error();
    if (!out.overflowed()) size_ = 0;
    return out.result();
  }

 private:
  std::array<std::uint8_t, Capacity> buffer_{};
  std::size_t size_ = 0;
};

}  // namespace proto::wire::detail
