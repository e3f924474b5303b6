#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/pixel_format.hpp"

namespace proto::rfb::detail {

/// Which of the formats that a client has asked for the next update is in.
///
/// While updates flow unasked, a client changes format behind a barrier: a stop of the flow, or a
/// SyncNext fence. A format takes effect once the server has answered every barrier before it.
class FormatChanges {
 public:
  constexpr const PixelFormat& latest() const noexcept { return behind_[slot(raised_)]; }
  constexpr const PixelFormat& in_force() const noexcept { return behind_[slot(passed_)]; }

  constexpr void request(const PixelFormat& format) noexcept { behind_[slot(raised_)] = format; }
  /// The server's own word, which holds at once.
  constexpr void impose(const PixelFormat& format) noexcept { behind_.fill(format); }

  constexpr void stop_asked() noexcept {
    ++stops_;
    raise();
  }
  /// The same message also announces the extension, and then answers nothing.
  constexpr void stop_answered() noexcept {
    if (stops_ == 0) return;
    --stops_;
    ++passed_;
  }

  constexpr void fence_asked(bool barrier) noexcept {
    if (barrier && fences_ < 64) {
      barrier_fences_ |= std::uint64_t{1} << fences_;
      raise();
    }
    ++fences_;
  }
  /// The answer cannot say whether it is to a barrier: a server may not know SyncNext.
  constexpr void fence_answered() noexcept {
    passed_ += barrier_fences_ & 1;
    barrier_fences_ >>= 1;
    if (fences_ > 0) --fences_;
  }

 private:
  /// With more barriers unanswered than this, a later format takes the place of an earlier one.
  static constexpr std::size_t remembered = 16;

  static constexpr std::size_t slot(std::uint64_t barriers) noexcept {
    return static_cast<std::size_t>(barriers % remembered);
  }
  constexpr void raise() noexcept {
    behind_[slot(raised_ + 1)] = latest();
    ++raised_;
  }

  std::array<PixelFormat, remembered> behind_{};  ///< By the count of barriers before it.
  std::uint64_t raised_ = 0;
  std::uint64_t passed_ = 0;
  std::uint64_t stops_ = 0;
  std::uint64_t fences_ = 0;
  std::uint64_t barrier_fences_ = 0;  ///< A bit for each unanswered fence, the oldest lowest.
};

}  // namespace proto::rfb::detail
