#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "proto/rdp/messages/screen.hpp"
#include "reference_server/core/worker_pool.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::rdp {

/// Part of one frame as bitmaps, handed out an update at a time. Its storage is reused.
class Batch final : public core::WorkerPool::Task {
 public:
  /// What lies beyond the frame will be black.
  void plan(std::shared_ptr<const screen::Frame> frame, const screen::Region& area);
  /// Encodes what was planned.
  void run() override;
  void finish() override {
    if (on_encoded) on_encoded();
  }

  bool empty() const { return taken_ == bitmaps_.size(); }
  /// As many bitmaps as fit one update. They live until the next `plan`.
  proto::rdp::BitmapUpdate take();
  void discard() { taken_ = bitmaps_.size(); }

  /// Called on the event loop after `run`, unless it has been cleared.
  std::function<void()> on_encoded;

 private:
  void add(proto::PictureView tile, proto::Point place);

  std::shared_ptr<const screen::Frame> frame_;
  screen::Region area_;
  std::vector<std::uint8_t> data_;
  std::vector<proto::rdp::Bitmap> bitmaps_;
  std::size_t taken_ = 0;
};

}  // namespace deskproto::server::rdp
