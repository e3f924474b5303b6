#include "reference_server/protocols/rfb/shared_updates.hpp"

#include <utility>

#include "reference_server/protocols/rfb/job_encoder.hpp"
#include "support/log.hpp"

namespace deskproto::server::rfb {

/// It is free when only `tasks_` holds it: neither a thread nor a stream that is sending it.
struct SharedUpdates::Task final : core::WorkerPool::Task {
  explicit Task(SharedUpdates& updates) : owner{updates} {}

  void run() override {
    // They are large, so only a thread that encodes for RFB gets them.
    thread_local const auto encoders = std::make_unique<proto::adapters::InstalledEncoders>();
    encode_job(job, frame->pixels, *encoders, encoded);
    frame.reset();
  }
  void finish() override {
    finished = true;
    job.video.reset();
    owner.deliver();
  }

  Job job;
  std::shared_ptr<const screen::Frame> frame;
  EncodedUpdate encoded;
  // The rest belongs to the event loop's thread.
  SharedUpdates& owner;
  bool shareable = false;
  bool finished = false;
  std::vector<std::weak_ptr<Done>> waiting;
};

SharedUpdates::SharedUpdates(const core::Services& services)
    : late_joiners_{services.loop, [this] { deliver(); }}, workers_{services.workers} {}

void SharedUpdates::submit(const Job& job, std::shared_ptr<const screen::Frame> frame,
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

bool SharedUpdates::is_free(const std::shared_ptr<Task>& task) {
  return task.use_count() == 1 && task->waiting.empty();
}

std::shared_ptr<SharedUpdates::Task> SharedUpdates::free_task(std::uint64_t frame_number) {
  // An update of the present frame is best kept, for a viewer that asks a moment later.
  std::shared_ptr<Task> still_useful;
  for (const auto& task : tasks_) {
    if (!is_free(task)) continue;
    if (!task->shareable || task->job.frame_number != frame_number) return task;
    still_useful = task;
  }
  return still_useful ? still_useful : tasks_.emplace_back(std::make_shared<Task>(*this));
}

void SharedUpdates::deliver() {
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

proto::Deflater& SharedUpdates::deflater() {
  if (!deflater_) deflater_ = std::make_shared<proto::adapters::FastDeflater>();
  return *deflater_;
}

void SharedUpdates::trim() { std::erase_if(tasks_, is_free); }

}  // namespace deskproto::server::rfb
