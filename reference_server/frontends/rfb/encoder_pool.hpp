#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "reference_server/frontends/rfb/buffer_pool.hpp"
#include "reference_server/frontends/rfb/job.hpp"
#include "support/tcp.hpp"
#include "support/worker_pool.hpp"

namespace deskproto::vnc {

/// Encodes off the event loop's thread, and only once for viewers that want the same update.
class EncoderPool {
 public:
  using Done = std::function<void(const std::shared_ptr<const EncodedUpdate>&)>;

  explicit EncoderPool(EventLoop& loop);

  /// `done` is called from the event loop, and may drop the result of this call.
  [[nodiscard]] Pending submit(const Job& job, std::shared_ptr<const desktop::Frame> frame,
                               Done done);

 private:
  struct Task;

  EventLoop& loop_;
  std::shared_ptr<BufferPool> buffers_ = std::make_shared<BufferPool>();
  std::vector<std::weak_ptr<Task>> under_way_;
  /// Kept for a viewer that asks a moment later than the others.
  std::shared_ptr<Task> latest_;
  WorkerPool<Task> workers_;
};

}  // namespace deskproto::vnc
