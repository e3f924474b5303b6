#pragma once

#include <algorithm>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "support/wakeup.hpp"

namespace deskproto {

/// Does slow work off the event loop's thread. Threads start when they are first needed, and
/// tasks that still wait when the pool is destroyed are dropped.
template <class Task>
class WorkerPool {
 public:
  using Step = std::function<void(Task&)>;

  /// Each thread calls `make_worker` once, and runs the result on the tasks that it takes.
  /// `finish` then runs on the event loop.
  WorkerPool(EventLoop& loop, std::function<Step()> make_worker, Step finish)
      : make_worker_{std::move(make_worker)},
        finish_{std::move(finish)},
        wakeup_{loop, [this] { deliver(); }} {}

  ~WorkerPool() {
    {
      const std::scoped_lock lock{mutex_};
      stopping_ = true;
    }
    wake_.notify_all();
    for (std::thread& thread : threads_) thread.join();
  }

  void submit(std::shared_ptr<Task> task) {
    // Two even on one core, so that a slow task does not hold up a quick one.
    static const std::size_t most_threads = std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
    {
      const std::scoped_lock lock{mutex_};
      waiting_.push_back(std::move(task));
      if (threads_.size() < std::min(busy_threads_ + waiting_.size(), most_threads)) {
        threads_.emplace_back([this] { work(make_worker_()); });
      }
    }
    wake_.notify_one();
  }

 private:
  void work(const Step& worker) {
    std::unique_lock lock{mutex_};
    for (;;) {
      wake_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
      if (stopping_) return;
      auto task = std::move(waiting_.front());
      waiting_.erase(waiting_.begin());
      ++busy_threads_;
      lock.unlock();

      worker(*task);

      lock.lock();
      --busy_threads_;
      finished_.push_back(std::move(task));
      wakeup_.signal();
    }
  }

  void deliver() {
    {
      const std::scoped_lock lock{mutex_};
      delivering_.swap(finished_);
    }
    for (const auto& task : delivering_) finish_(*task);
    delivering_.clear();
  }

  std::function<Step()> make_worker_;
  Step finish_;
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

}  // namespace deskproto
