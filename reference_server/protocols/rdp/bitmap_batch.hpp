#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "reference_server/protocols/rdp/batch.hpp"

namespace deskproto::server::rdp {

/// Copies and exact bitmaps, for a client without the graphics pipeline. What lies beyond the frame
/// is black.
class BitmapBatch final : public Batch {
 public:
  void plan(std::shared_ptr<const screen::Frame> frame) override { frame_ = std::move(frame); }
  void run() override;

  std::size_t size() const override { return data_.size() + 1; }
  bool empty() const override { return copies_.empty() && taken_ == bitmaps_.size(); }
  /// The copies, or as many bitmaps as fit one update.
  void send_part(Link& link) override;
  void discard();

 private:
  void add(proto::PictureView tile, proto::Point place);

  std::shared_ptr<const screen::Frame> frame_;
  std::vector<proto::rdp::ScreenCopy> copies_;
  std::vector<std::uint8_t> data_;
  std::vector<proto::rdp::Bitmap> bitmaps_;
  std::size_t taken_ = 0;
};

}  // namespace deskproto::server::rdp
