#include "reference_server/input/wayland_input.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::server::input {
namespace {

/// A compositor disconnects an application whose socket is full, so a flood is spread out.
constexpr std::chrono::milliseconds period{10};
constexpr std::size_t commands_per_period = 20;
/// Applications repeat a key themselves, after 250 ms at the soonest. Only the viewer may, or a
/// release that the network delays would type more.
constexpr std::chrono::milliseconds longest_hold{200};

}  // namespace

WaylandInput::WaylandInput(EventLoop& loop, Typist& keyboard, Pointer& pointer,
                           CommandQueue::Copy copy, std::function<bool()> flush)
    : keyboard_{keyboard},
      pointer_{pointer},
      flush_{std::move(flush)},
      commands_{keyboard, pointer, std::move(copy)},
      wakeup_{loop, [this] { work(); }},
      timer_{loop} {}

WaylandInput::~WaylandInput() {
  keyboard_.release_everything();
  pointer_.release_all();
  flush_();
}

void WaylandInput::send(screen::Command command) {
  if (commands_.put(std::move(command))) wakeup_.signal();
}

void WaylandInput::work() {
  const Clock::time_point now = Clock::now();
  if (now >= period_end_) {
    period_end_ = now + period;
    allowed_ = commands_.done() + commands_per_period;
  }
  Deadline next = period_end_;
  if (commands_.done() < allowed_ && flush_()) {
    next = commands_.run_round(allowed_ - commands_.done());
    if (const Deadline due = keyboard_.release_repeating(longest_hold)) {
      next = std::min(*due, next.value_or(*due));
    }
    if (!flush_()) next = period_end_;
  }
  if (next) timer_.start(*next - now, [this] { work(); });
}

}  // namespace deskproto::server::input
