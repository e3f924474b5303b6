#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "support/wakeup.hpp"

namespace deskproto {

/// Does slow work off the event loop's thread. Threads start when they are needed and end after a
/// few idle seconds. Tasks that still wait when the pool is destroyed are dropped.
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
    for (std::thread& thread : retired_) thread.join();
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
  static constexpr std::chrono::seconds idle_limit{5};

  void work(const Step& worker) {
    std::unique_lock lock{mutex_};
    for (;;) {
      if (!wake_.wait_for(lock, idle_limit, [this] { return stopping_ || !waiting_.empty(); })) {
        return retire();
      }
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

  /// Hands the calling thread, which holds the lock, to the event loop for joining.
  void retire() {
    const auto self = std::ranges::find(threads_, std::this_thread::get_id(), &std::thread::get_id);
    retired_.push_back(std::move(*self));
    threads_.erase(self);
    wakeup_.signal();
  }

  void deliver() {
    std::vector<std::thread> ended;
    {
      const std::scoped_lock lock{mutex_};
      delivering_.swap(finished_);
      ended.swap(retired_);
    }
    for (std::thread& thread : ended) thread.join();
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
  std::vector<std::thread> retired_;
};

}  // namespace deskproto
