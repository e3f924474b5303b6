#include "reference_server/core/worker_pool.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "support/memory.hpp"

namespace deskproto::server::core {
namespace {

constexpr std::chrono::seconds idle_limit{5};

}  // namespace

std::size_t WorkerPool::usual_threads() {
  return std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
}

WorkerPool::WorkerPool(EventLoop& loop, std::size_t most_threads)
    : most_threads_{most_threads}, wakeup_{loop, [this] { deliver(); }}, retry_timer_{loop} {}

WorkerPool::~WorkerPool() {
  {
    const std::scoped_lock lock{mutex_};
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
  for (std::thread& thread : retired_) thread.join();
}

void WorkerPool::submit(std::shared_ptr<Task> task) {
  {
    const std::scoped_lock lock{mutex_};
    // The threads then never have to allocate in order to hand a task back.
    ++unfinished_;
    for (auto* list : {&waiting_, &starved_, &finished_}) list->reserve(unfinished_);
    waiting_.push_back(std::move(task));
  }
  find_thread();
}

void WorkerPool::find_thread() {
  if (most_threads_ == 0) {
    for (std::unique_lock lock{mutex_}; !waiting_.empty();) run_next(lock);
    return;
  }
  try {
    const std::scoped_lock lock{mutex_};
    if (threads_.size() < std::min(busy_threads_ + waiting_.size(), most_threads_)) {
      retired_.reserve(retired_.size() + threads_.size() + 1);
      threads_.emplace_back([this] { work(); });
    }
  } catch (const std::system_error& error) {
    log::warn("memory or processes ran out for an encoder thread: {}", error.what());
    retry_later();
  }
  wake_.notify_one();
}

void WorkerPool::retry_later() {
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

void WorkerPool::work() {
  std::unique_lock lock{mutex_};
  for (;;) {
    if (!wake_.wait_for(lock, idle_limit, [this] { return stopping_ || !waiting_.empty(); })) {
      return retire();
    }
    if (stopping_) return;
    run_next(lock);
  }
}

void WorkerPool::run_next(std::unique_lock<std::mutex>& lock) {
  auto task = std::move(waiting_.front());
  waiting_.erase(waiting_.begin());
  ++busy_threads_;
  lock.unlock();
  const bool done = if_memory_allows("encoding a frame", [&] { task->run(); });
  lock.lock();
  --busy_threads_;
  (done ? finished_ : starved_).push_back(std::move(task));
  wakeup_.signal();
}

/// Hands the calling thread, which holds the lock, to the event loop for joining.
void WorkerPool::retire() {
  const auto self = std::ranges::find(threads_, std::this_thread::get_id(), &std::thread::get_id);
  retired_.push_back(std::move(*self));
  threads_.erase(self);
  wakeup_.signal();
}

void WorkerPool::deliver() {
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
    if_memory_allows("sending a frame", [&] { task->finish(); });
    lock.lock();
  }
}

}  // namespace deskproto::server::core
