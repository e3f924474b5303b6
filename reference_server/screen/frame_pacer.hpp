#pragma once

#include "support/event_loop.hpp"

namespace deskproto::server::screen {

/// A ceiling on the frame rate. It counts from the last frame and not from a fixed beat, so the
/// first change after a pause never waits.
class FramePacer {
 public:
  explicit FramePacer(int framerate)
      : interval_{Clock::duration{std::chrono::seconds{1}} / framerate} {}

  Clock::time_point due() const { return due_; }

  void on_frame(Clock::time_point now) {
    // Timers fire a little late, which must not add up to a lower rate.
    const bool on_the_beat = now >= due_ && now < due_ + interval_ / 4;
    due_ = (on_the_beat ? due_ : now) + interval_;
  }

 private:
  Clock::duration interval_;
  Clock::time_point due_;
};

}  // namespace deskproto::server::screen
