#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "support/wakeup.hpp"

namespace deskproto::server::core {

/// The server's encoder threads. They start when they are needed and end after a few idle seconds.
/// Tasks that still wait when the pool is destroyed are dropped.
class WorkerPool {
 public:
  class Task {
   public:
    virtual ~Task() = default;
    /// Runs on any thread. If memory runs out it is run again later, and must then start afresh.
    virtual void run() = 0;
    /// Runs afterwards, from the event loop.
    virtual void finish() = 0;
  };

  /// One for each core, up to eight. There are two even on one core, so that a slow task does not
  /// hold up a quick one.
  static std::size_t usual_threads();

  /// With no threads, `submit` runs a task itself, which gives tests a fixed order of events.
  WorkerPool(EventLoop& loop, std::size_t most_threads);
  ~WorkerPool();

  void submit(std::shared_ptr<Task> task);

 private:
  void find_thread();
  void retry_later();
  void work();
  void run_next(std::unique_lock<std::mutex>& lock);
  void retire();
  void deliver();

  std::size_t most_threads_;
  Wakeup wakeup_;
  Timer retry_timer_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<std::shared_ptr<Task>> waiting_;
  std::vector<std::shared_ptr<Task>> starved_;
  std::vector<std::shared_ptr<Task>> finished_;
  std::size_t unfinished_ = 0;
  std::size_t busy_threads_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
  std::vector<std::thread> retired_;
};

}  // namespace deskproto::server::core
