#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "reference_server/core/services.hpp"
#include "reference_server/protocols/rfb/job.hpp"

namespace deskproto::server::rfb {

/// Has updates encoded by the workers, and only once for viewers that want the same update. It
/// reuses its tasks and their buffers, so it stops allocating once it has enough.
class SharedUpdates {
 public:
  using Done = std::function<void(const std::shared_ptr<const EncodedUpdate>&)>;

  explicit SharedUpdates(const core::Services& services);

  /// `done` is called from the event loop, unless it has expired by then.
  void submit(const Job& job, std::shared_ptr<const screen::Frame> frame, std::weak_ptr<Done> done);
  /// For clipboards, on the event loop's thread.
  proto::Deflater& deflater();
  /// Gives back the memory that is not in use.
  void trim();

 private:
  struct Task;

  static bool is_free(const std::shared_ptr<Task>& task);
  std::shared_ptr<Task> free_task(std::uint64_t frame_number);
  void deliver();

  std::vector<std::shared_ptr<Task>> tasks_;
  std::vector<std::weak_ptr<Done>> delivering_;
  std::shared_ptr<proto::Deflater> deflater_;
  Wakeup late_joiners_;
  core::WorkerPool& workers_;
};

}  // namespace deskproto::server::rfb
