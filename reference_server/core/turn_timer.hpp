#pragma once

#include <chrono>
#include <functional>
#include <utility>

#include "proto/link_model.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::core {

/// Wakes a sender when its link has room for the next frame.
class TurnTimer {
 public:
  /// `on_turn` is called from the event loop when `has_turn` may hold again.
  TurnTimer(EventLoop& loop, std::function<void()> on_turn)
      : on_turn_{std::move(on_turn)}, timer_{loop} {}

  bool has_turn(const proto::LinkModel& link) {
    const auto turn = link.next_turn();
    const std::int64_t now = microseconds_of(Clock::now());
    if (turn > now) timer_.start(std::chrono::microseconds{*turn - now}, on_turn_);
    return turn && *turn <= now;
  }
  /// An acknowledgement may have brought the turn forward.
  void on_answer() { timer_.start({}, on_turn_); }

 private:
  std::function<void()> on_turn_;
  Timer timer_;
};

}  // namespace deskproto::server::core
