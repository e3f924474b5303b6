#pragma once

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "reference_server/frontends/selkies/encoder.hpp"
#include "support/wakeup.hpp"

namespace deskproto::selkies {

/// Encodes off the event loop's thread. Threads start when they are first needed.
class EncoderThreads {
 public:
  /// A viewer uses one over and over. From `submit` until `done`, it may touch only `done`.
  struct Task {
    Job job;
    Encoder encoder;
    EncodedFrame result;
    std::function<void()> done;  ///< Called from the event loop. Clear it to walk away.
  };

  explicit EncoderThreads(EventLoop& loop);
  ~EncoderThreads();

  void submit(std::shared_ptr<Task> task);

 private:
  void work();
  void deliver();

  StripeCache stripes_;
  Wakeup wakeup_;
  std::vector<std::shared_ptr<Task>> delivering_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<std::shared_ptr<Task>> waiting_;
  std::vector<std::shared_ptr<Task>> finished_;
  std::size_t busy_threads_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace deskproto::selkies
