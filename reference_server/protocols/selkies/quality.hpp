#pragma once

#include <cstddef>

#include "proto/picture.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::selkies {

/// Chooses each frame's quantiser for a link of limited rate: coarse where a change would take
/// long to send, and finer step by step whenever bits go unused, until the picture is sharp.
class Quality {
 public:
  /// OpenH264 codes an unchanged block anew only if it can do so at least this much finer.
  static constexpr int step = 6;
  static constexpr int finest = 20;
  /// Small text is barely legible beyond it. The frame rate gives way instead.
  static constexpr int coarsest = 38;

  struct Frame {
    proto::Size size;
    std::size_t changed_pixels = 0;  ///< Not counting those that only moved.
    bool key = false;
    int kbps = 0;
    Clock::duration spare{};      ///< The time's worth of bits that have gone unused of late.
    Clock::duration last_took{};  ///< The time's worth of bits in the frame before.
  };

  int choose(const Frame& frame, Clock::time_point now);
  /// Whether repeating a still picture would improve it.
  bool can_improve() const { return quantiser_ > goal_; }

 private:
  int quantiser_ = finest;
  int goal_ = finest;
  Clock::time_point stepped_;
  std::size_t recent_pixels_ = 0;
  Clock::time_point last_change_;
  bool last_was_motion_ =
      false;  ///< And was coded like the frame before it, so that its cost tells.
};

}  // namespace deskproto::server::selkies
