#include "reference_server/frontends/rfb/encoder_pool.hpp"

#include <utility>

#include "reference_server/frontends/rfb/job_encoder.hpp"
#include "support/log.hpp"

namespace deskproto::vnc {

/// It is free when only the pool holds it: neither a thread nor a stream that is sending it.
struct EncoderPool::Task {
  Job job;
  std::shared_ptr<const desktop::Frame> frame;
  EncodedUpdate encoded;
  // The rest belongs to the event loop's thread.
  bool shareable = false;
  bool finished = false;
  std::vector<std::weak_ptr<Done>> waiting;
};

EncoderPool::EncoderPool(EventLoop& loop)
    : late_joiners_{loop, [this] { deliver(); }},
      workers_{
          loop,
          [] {
            return [encoders = std::make_shared<proto::adapters::InstalledEncoders>()](Task& task) {
              encode_job(task.job, task.frame->pixels, *encoders, task.encoded);
              task.frame.reset();
            };
          },
          [this](Task& task) {
            task.finished = true;
            task.job.video.reset();
            deliver();
          }} {}

void EncoderPool::submit(const Job& job, std::shared_ptr<const desktop::Frame> frame,
                         std::weak_ptr<Done> done) {
  for (const auto& task : tasks_) {
    if (!task->shareable || task->job != job) continue;
    log::trace("frame {}: sharing an update between viewers", job.frame_number);
    task->waiting.push_back(std::move(done));
    if (task->finished) late_joiners_.signal();
    return;
  }
  auto task = free_task(job.frame_number);
  task->job = job;
  task->frame = std::move(frame);
  task->shareable = !job.video;
  task->finished = false;
  task->waiting.push_back(std::move(done));
  workers_.submit(std::move(task));
}

bool EncoderPool::is_free(const std::shared_ptr<Task>& task) {
  return task.use_count() == 1 && task->waiting.empty();
}

std::shared_ptr<EncoderPool::Task> EncoderPool::free_task(std::uint64_t frame_number) {
  // An update of the present frame is best kept, for a viewer that asks a moment later.
  std::shared_ptr<Task> still_useful;
  for (const auto& task : tasks_) {
    if (!is_free(task)) continue;
    if (!task->shareable || task->job.frame_number != frame_number) return task;
    still_useful = task;
  }
  return still_useful ? still_useful : tasks_.emplace_back(std::make_shared<Task>());
}

void EncoderPool::deliver() {
  // A callback may submit, and so add tasks and waiters.
  for (std::size_t index = 0; index < tasks_.size(); ++index) {  // NOLINT(modernize-loop-convert)
    const std::shared_ptr<Task> task = tasks_[index];
    if (!task->finished) continue;
    delivering_.assign(task->waiting.begin(), task->waiting.end());
    task->waiting.clear();
    for (const auto& waiter : delivering_) {
      if (const auto done = waiter.lock()) (*done)({task, &task->encoded});
    }
  }
}

proto::Deflater& EncoderPool::deflater() {
  if (!deflater_) deflater_ = std::make_shared<proto::adapters::FastDeflater>();
  return *deflater_;
}

void EncoderPool::trim() { std::erase_if(tasks_, is_free); }

}  // namespace deskproto::vnc
