#include "reference_server/frontends/selkies/encoder_threads.hpp"

#include <algorithm>
#include <utility>

namespace deskproto::selkies {

EncoderThreads::EncoderThreads(EventLoop& loop) : wakeup_{loop, [this] { deliver(); }} {}

EncoderThreads::~EncoderThreads() {
  {
    const std::scoped_lock lock{mutex_};
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void EncoderThreads::submit(std::shared_ptr<Task> task) {
  static const std::size_t most_threads = std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
  {
    const std::scoped_lock lock{mutex_};
    waiting_.push_back(std::move(task));
    if (threads_.size() < std::min(busy_threads_ + waiting_.size(), most_threads)) {
      threads_.emplace_back([this] { work(); });
    }
  }
  wake_.notify_one();
}

void EncoderThreads::work() {
  std::unique_lock lock{mutex_};
  for (;;) {
    wake_.wait(lock, [this] { return stopping_ || !waiting_.empty(); });
    if (stopping_) return;
    auto task = std::move(waiting_.front());
    waiting_.erase(waiting_.begin());
    ++busy_threads_;
    lock.unlock();

    task->encoder.encode(task->job, stripes_, task->result);
    task->job.frame.reset();

    lock.lock();
    --busy_threads_;
    finished_.push_back(std::move(task));
    wakeup_.signal();
  }
}

void EncoderThreads::deliver() {
  {
    const std::scoped_lock lock{mutex_};
    delivering_.swap(finished_);
  }
  for (const auto& task : delivering_) {
    if (task->done) task->done();
  }
  delivering_.clear();
}

}  // namespace deskproto::selkies
