#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "proto/rdp/messages/screen.hpp"
#include "reference_server/desktop/desktop.hpp"
#include "support/worker_pool.hpp"

namespace deskproto::rdp {

/// Part of one frame as bitmaps, handed out an update at a time. Its storage is reused.
class Batch {
 public:
  /// What lies beyond the frame will be black.
  void plan(std::shared_ptr<const desktop::Frame> frame, const desktop::Region& area);
  /// The slow step, for any thread.
  void encode();

  bool empty() const { return taken_ == bitmaps_.size(); }
  /// As many bitmaps as fit one update. They live until the next `plan`.
  proto::rdp::BitmapUpdate take();
  void discard() { taken_ = bitmaps_.size(); }

  /// Called on the event loop after `encode`, unless it has been cleared.
  std::function<void()> on_encoded;

 private:
  void add(proto::PictureView tile, proto::Point place);

  std::shared_ptr<const desktop::Frame> frame_;
  desktop::Region area_;
  std::vector<std::uint8_t> data_;
  std::vector<proto::rdp::Bitmap> bitmaps_;
  std::size_t taken_ = 0;
};

class BatchEncoders : public WorkerPool<Batch> {
 public:
  explicit BatchEncoders(EventLoop& loop);
};

}  // namespace deskproto::rdp
