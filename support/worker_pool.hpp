#pragma once

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "support/memory.hpp"
#include "support/wakeup.hpp"

namespace deskproto {

/// Does slow work off the event loop's thread. Threads start when they are needed and end after a
/// few idle seconds. Tasks that still wait when the pool is destroyed are dropped. One for which
/// memory runs out is run again later, so a worker must be able to start a task afresh.
template <class Task>
class WorkerPool {
 public:
  using Step = std::function<void(Task&)>;

  /// Each thread calls `make_worker` once, and runs the result on the tasks that it takes.
  /// `finish` then runs on the event loop.
  WorkerPool(EventLoop& loop, std::function<Step()> make_worker, Step finish)
      : make_worker_{std::move(make_worker)},
        finish_{std::move(finish)},
        wakeup_{loop, [this] { deliver(); }},
        retry_timer_{loop} {}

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
    {
      const std::scoped_lock lock{mutex_};
      // The threads then never have to allocate in order to hand a task back.
      ++unfinished_;
      for (auto* list : {&waiting_, &starved_, &finished_}) list->reserve(unfinished_);
      waiting_.push_back(std::move(task));
    }
    find_thread();
  }

 private:
  static constexpr std::chrono::seconds idle_limit{5};

  void find_thread() {
    // Two even on one core, so that a slow task does not hold up a quick one.
    static const std::size_t most_threads = std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
    try {
      const std::scoped_lock lock{mutex_};
      if (threads_.size() < std::min(busy_threads_ + waiting_.size(), most_threads)) {
        retired_.reserve(retired_.size() + threads_.size() + 1);
        threads_.emplace_back([this] { work(); });
      }
    } catch (const std::system_error& error) {
      log::warn("memory or processes ran out for an encoder thread: {}", error.what());
      retry_later();
    }
    wake_.notify_one();
  }

  void retry_later() {
    if (retry_timer_.running()) return;
    retry_timer_.start(memory_retry_delay, [this] {
      {
        const std::scoped_lock lock{mutex_};
        waiting_.insert(waiting_.end(), starved_.begin(), starved_.end());
        starved_.clear();
      }
      find_thread();
    });
  }

  void work() {
    Step worker;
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

      const bool done = if_memory_allows("encoding a frame", [&] {
        if (!worker) worker = make_worker_();
        worker(*task);
      });

      lock.lock();
      --busy_threads_;
      (done ? finished_ : starved_).push_back(std::move(task));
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
    std::unique_lock lock{mutex_};
    // They have left the lock for good.
    for (std::thread& thread : retired_) thread.join();
    retired_.clear();
    if (!starved_.empty()) retry_later();
    for (std::size_t count = finished_.size(); count > 0; --count) {
      const auto task = std::move(finished_.front());
      finished_.erase(finished_.begin());
      --unfinished_;
      lock.unlock();
      if_memory_allows("sending a frame", [&] { finish_(*task); });
      lock.lock();
    }
  }

  std::function<Step()> make_worker_;
  Step finish_;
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

}  // namespace deskproto
