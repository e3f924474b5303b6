#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "reference_server/frontends/selkies/encoder.hpp"
#include "support/worker_pool.hpp"

namespace deskproto::selkies {

/// Encodes off the event loop's thread.
class EncoderThreads {
 public:
  /// A viewer uses one over and over. From `submit` until `done`, it may touch only `done`.
  struct Task {
    Job job;
    Encoder encoder;
    EncodedFrame result;
    std::function<void()> done;  ///< Called from the event loop. Clear it to walk away.
  };

  explicit EncoderThreads(EventLoop& loop)
      : workers_{loop, [this] { return [this](Task& task) { encode(task); }; }, deliver} {}

  void submit(std::shared_ptr<Task> task) { workers_.submit(std::move(task)); }

 private:
  void encode(Task& task) {
    task.encoder.encode(task.job, stripes_, task.result);
    task.job.frame.reset();
  }
  static void deliver(const Task& task) {
    if (task.done) task.done();
  }

  StripeCache stripes_;
  WorkerPool<Task> workers_;
};

}  // namespace deskproto::selkies
