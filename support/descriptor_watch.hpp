#pragma once

#include <functional>
#include <memory>

#include "support/event_loop.hpp"

namespace deskproto {

/// Waits on the event loop for a descriptor that is somebody else's, and that must outlive it. Once
/// it is destroyed the callback never runs. The callback may destroy it.
class DescriptorWatch {
 public:
  enum class For { reading, writing };

  DescriptorWatch(EventLoop& loop, int descriptor, std::function<void()> callback);
  ~DescriptorWatch();

  /// Has the callback run once, when the descriptor is ready or has failed.
  void await(For purpose);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace deskproto
