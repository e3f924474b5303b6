#pragma once

#include <algorithm>
#include <chrono>
#include <optional>
#include <string>

#include "reference_server/core/desktop.hpp"
#include "reference_server/core/link.hpp"
#include "support/event_loop.hpp"
#include "support/log.hpp"

namespace deskproto::server::core {

/// Releases what a viewer holds once it has stopped answering. Its connection stays, in case the
/// link comes back. A viewer that holds nothing is asked nothing.
class SilenceWatch {
 public:
  SilenceWatch(EventLoop& loop, Controller& controller, Link& link)
      : controller_{controller}, link_{link}, timer_{loop} {}

  /// Call it whenever the controller has been given input.
  void on_input() {
    last_input_ = Clock::now();
    if (!timer_.running()) look_later();
  }

 private:
  // Together these stay under five seconds.
  static constexpr std::chrono::milliseconds interval{250};
  static constexpr std::chrono::seconds time_before_probe{1};
  static constexpr std::chrono::seconds time_to_answer{3};

  void look_later() {
    timer_.start(interval, [this] { look(); });
  }

  void look() {
    if (!controller_.holding()) return;
    const Clock::time_point now = Clock::now();
    const Clock::time_point heard = std::max(last_input_, now - link_.silence());
    // The kernel's clock is coarse, so a prompt answer can seem older than its question.
    if (probed_ && heard > *probed_ - interval) probed_.reset();
    if (probed_ && now - *probed_ >= time_to_answer) {
      log::info("{}: no sign of life, so its keys and buttons are released", link_.name());
      return controller_.suspend();
    }
    look_later();
    if (probed_ || now - heard < time_before_probe) return;
    probed_ = now;
    link_.probe();
  }

  Controller& controller_;
  Link& link_;
  Timer timer_;
  Clock::time_point last_input_;
  std::optional<Clock::time_point> probed_;
};

}  // namespace deskproto::server::core
