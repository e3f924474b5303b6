#include "reference_server/frontends/rfb/encoder_pool.hpp"

#include <utility>

#include "reference_server/frontends/rfb/job_encoder.hpp"
#include "support/log.hpp"

namespace deskproto::vnc {

struct EncoderPool::Task {
  Job job;
  std::shared_ptr<const desktop::Frame> frame;
  std::shared_ptr<const EncodedUpdate> encoded{};
  // These two belong to the event loop's thread.
  std::shared_ptr<const EncodedUpdate> result{};
  std::vector<std::weak_ptr<Done>> waiting{};

  void deliver() {
    for (const auto& waiter : std::exchange(waiting, {})) {
      if (const auto done = waiter.lock()) (*done)(result);
    }
  }
};

EncoderPool::EncoderPool(EventLoop& loop)
    : loop_{loop},
      workers_{loop,
               [this] {
                 return [encoder = std::make_shared<JobEncoder>(buffers_)](Task& task) {
                   task.encoded = std::make_shared<const EncodedUpdate>(
                       encoder->encode(task.job, task.frame->pixels));
                   task.frame.reset();
                 };
               },
               [](Task& task) {
                 task.result = std::move(task.encoded);
                 task.deliver();
               }} {}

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
  workers_.submit(std::move(task));
  return waiter;
}

}  // namespace deskproto::vnc
