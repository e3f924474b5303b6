#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "reference_server/frontends/rfb/buffer_pool.hpp"
#include "reference_server/frontends/rfb/job.hpp"
#include "support/tcp.hpp"

namespace deskproto::vnc {

/// Encodes off the event loop's thread, and only once for viewers that want the same update.
class EncoderPool {
 public:
  using Done = std::function<void(const std::shared_ptr<const EncodedUpdate>&)>;

  explicit EncoderPool(EventLoop& loop) : loop_{loop} {}
  ~EncoderPool();

  /// `done` is called from the event loop, and may drop the result of this call.
  [[nodiscard]] Pending submit(const Job& job, std::shared_ptr<const desktop::Frame> frame,
                               Done done);

 private:
  struct Task;

  void enqueue(std::shared_ptr<Task> task);
  void work();

  EventLoop& loop_;
  std::shared_ptr<BufferPool> buffers_ = std::make_shared<BufferPool>();
  std::vector<std::weak_ptr<Task>> under_way_;
  /// Kept for a viewer that asks a moment later than the others.
  std::shared_ptr<Task> latest_;

  std::mutex mutex_;
  std::condition_variable wake_;
  std::deque<std::shared_ptr<Task>> queue_;
  std::size_t idle_threads_ = 0;
  bool stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace deskproto::vnc
