#include "reference_server/frontends/rfb/encoder_pool.hpp"

#include <algorithm>
#include <utility>

#include "reference_server/frontends/rfb/job_encoder.hpp"
#include "support/log.hpp"

namespace deskproto::vnc {

struct EncoderPool::Task {
  Job job;
  std::shared_ptr<const desktop::Frame> frame;
  // These two belong to the event loop's thread.
  std::shared_ptr<const EncodedUpdate> result{};
  std::vector<std::weak_ptr<Done>> waiting{};

  void deliver() {
    for (const auto& waiter : std::exchange(waiting, {})) {
      if (const auto done = waiter.lock()) (*done)(result);
    }
  }
};

EncoderPool::~EncoderPool() {
  {
    const std::scoped_lock lock{mutex_};
    stopping_ = true;
  }
  wake_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

Pending EncoderPool::submit(const Job& job, std::shared_ptr<const desktop::Frame> frame,
                            Done done) {
  auto waiter = std::make_shared<Done>(std::move(done));
  std::erase_if(under_way_, [](const auto& task) { return task.expired(); });
  for (const auto& entry : under_way_) {
    const auto task = entry.lock();
    if (!task || task->job != job) continue;
    log::trace("frame {}: sharing an update between viewers", job.frame_number);
    task->waiting.push_back(waiter);
    if (task->result) loop_.post([task] { task->deliver(); });
    return waiter;
  }
  auto task = std::make_shared<Task>(Task{job, std::move(frame)});
  task->waiting.push_back(waiter);
  // A video stream is one viewer's, and should not outlive it.
  latest_ = job.video ? nullptr : task;
  if (latest_) under_way_.push_back(task);
  enqueue(std::move(task));
  return waiter;
}

void EncoderPool::enqueue(std::shared_ptr<Task> task) {
  // Two even on one core, so that a slow update does not hold up a quick one.
  static const std::size_t most_threads = std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
  {
    const std::scoped_lock lock{mutex_};
    queue_.push_back(std::move(task));
    if (idle_threads_ < queue_.size() && threads_.size() < most_threads) {
      ++idle_threads_;
      threads_.emplace_back([this] { work(); });
    }
  }
  wake_.notify_one();
}

void EncoderPool::work() {
  JobEncoder encoder{buffers_};
  std::unique_lock lock{mutex_};
  for (;;) {
    wake_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
    if (stopping_) return;
    auto task = std::move(queue_.front());
    queue_.pop_front();
    --idle_threads_;
    lock.unlock();

    auto result =
        std::make_shared<const EncodedUpdate>(encoder.encode(task->job, task->frame->pixels));
    task->frame.reset();

    lock.lock();
    ++idle_threads_;
    loop_.post([task = std::move(task), result = std::move(result)] {
      task->result = result;
      task->deliver();
    });
  }
}

}  // namespace deskproto::vnc
