#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "proto/damage.hpp"
#include "reference_server/core/worker_pool.hpp"
#include "reference_server/protocols/rdp/link.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::rdp {

using Damage = proto::Damage<256>;
using Repair = proto::Repair<256>;

/// One frame's repair in a form that the client takes. It is planned on the event loop, encoded on
/// a worker, and sent a part at a time. Its storage is reused.
class Batch : public core::WorkerPool::Task {
 public:
  /// `repair` must be set first.
  virtual void plan(std::shared_ptr<const screen::Frame> frame) = 0;
  void finish() final {
    if (on_encoded) on_encoded();
  }

  /// In bytes, once it is encoded.
  virtual std::size_t size() const = 0;
  virtual bool empty() const = 0;
  virtual void send_part(Link& link) = 0;

  Repair repair;
  /// On a link that limits the frames, H.264's quantiser.
  std::optional<int> quantiser;
  Damage::Set lossy;  ///< What `run` has not encoded exactly.
  /// Called on the event loop after `run`, unless it has been cleared.
  std::function<void()> on_encoded;
};

}  // namespace deskproto::server::rdp
