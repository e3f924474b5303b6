#pragma once

#include <cstddef>
#include <cstdint>

#include "proto/wire/bytes.hpp"

namespace proto::rfb::detail {

/// Finds the end of a JPEG image, which is all that marks the end of a JPEG (21) rectangle.
class JpegScanner {
 public:
  constexpr bool done() const noexcept { return state_ == State::done; }
  /// True if the bytes do not start as an image does, or hold an impossible length.
  constexpr bool failed() const noexcept { return state_ == State::failed; }

  /// Returns how many of `bytes` belong to the image.
  constexpr std::size_t scan(Bytes bytes) noexcept {
    std::size_t used = 0;
    while (used < bytes.size() && state_ < State::done) {
      if (state_ == State::segment) {
        const std::size_t count = up_to(bytes.subspan(used), left_).size();
        used += count;
        left_ -= count;
        if (left_ == 0) state_ = State::data;
      } else {
        state_ = after(bytes[used++]);
      }
    }
    return used;
  }

 private:
  enum class State : std::uint8_t {
    start,
    start_marker,
    data,
    marker,
    length_high,
    length_low,
    segment,
    done,
    failed
  };

  constexpr State after(std::uint8_t byte) noexcept {
    constexpr std::uint8_t escape = 0xFF, first_restart = 0xD0, image_start = 0xD8,
                           image_end = 0xD9;
    switch (state_) {
      case State::start: return byte == escape ? State::start_marker : State::failed;
      case State::start_marker: return byte == image_start ? State::data : State::failed;
      case State::data: return byte == escape ? State::marker : State::data;
      case State::marker:
        if (byte == image_end) return State::done;
        if (byte == escape) return State::marker;
        return byte <= 1 || (byte >= first_restart && byte <= image_start) ? State::data
                                                                           : State::length_high;
      case State::length_high: left_ = byte * 256U; return State::length_low;
      default:
        left_ += byte;
        if (left_ < 2) return State::failed;
        left_ -= 2;
        return State::segment;
    }
  }

  State state_ = State::start;
  std::size_t left_ = 0;
};

}  // namespace proto::rfb::detail
