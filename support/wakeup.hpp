#pragma once

#include <functional>
#include <memory>

#include "support/event_loop.hpp"

namespace deskproto {

/// Lets other threads have `callback` run on the loop's thread, without the allocation that each
/// `EventLoop::post` costs. Once it is destroyed the callback never runs.
class Wakeup {
 public:
  Wakeup(EventLoop& loop, std::function<void()> callback);
  ~Wakeup();

  /// Any thread may call this. Calls made before the callback starts are merged into one.
  void signal();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace deskproto
