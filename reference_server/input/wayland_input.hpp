#pragma once

#include "reference_server/input/command_queue.hpp"
#include "support/wakeup.hpp"

namespace deskproto::server::input {

/// Carries commands out on the event loop's thread, as any Wayland compositor needs them.
class WaylandInput final : public screen::InputSink {
 public:
  /// `flush` sends what has been queued for the compositor, and says whether all of it went.
  WaylandInput(EventLoop& loop, Typist& keyboard, Pointer& pointer, CommandQueue::Copy copy,
               std::function<bool()> flush);
  /// Releases all that is held.
  ~WaylandInput();

  void send(screen::Command command) override;
  bool congested(const screen::Sender& sender) const override {
    return commands_.congested(sender);
  }
  void set_watched(bool watched) override { watched_ = watched; }
  bool watched() const { return watched_; }

 private:
  void work();

  Typist& keyboard_;
  Pointer& pointer_;
  std::function<bool()> flush_;
  CommandQueue commands_;
  Wakeup wakeup_;
  Timer timer_;
  Clock::time_point period_end_;
  std::uint64_t allowed_ = 0;  ///< The count of commands that may be reached in this period.
  bool watched_ = false;
};

}  // namespace deskproto::server::input
