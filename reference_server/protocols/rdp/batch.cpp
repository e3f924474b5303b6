#include "reference_server/protocols/rdp/batch.hpp"

#include <array>
#include <utility>

#include "proto/rdp/bitmap.hpp"

namespace deskproto::server::rdp {

using proto::Rect;
using proto::rdp::max_tile;

void Batch::plan(std::shared_ptr<const screen::Frame> frame, const screen::Region& area) {
  frame_ = std::move(frame);
  area_ = area;
}

void Batch::run() {
  static const std::array<proto::Pixel, max_tile.width> black_row{};
  data_.clear();
  bitmaps_.clear();
  taken_ = 0;
  const proto::PictureView screen = frame_->pixels;
  const auto each_tile = [](const screen::Region& region, const auto& visit) {
    region.for_each([&](Rect part) { for_each_tile(part, max_tile, visit); });
  };
  each_tile(area_ & screen.bounds(), [&](Rect tile) { add(screen.crop(tile), tile.origin()); });
  each_tile(area_ - screen.bounds(),
            [&](Rect tile) { add({black_row.data(), tile.size(), 0}, tile.origin()); });
  frame_.reset();

  // Only now has the data stopped moving.
  proto::Bytes rest = data_;
  for (proto::rdp::Bitmap& bitmap : bitmaps_) {
    bitmap.data = rest.first(bitmap.data.size());
    rest = rest.subspan(bitmap.data.size());
  }
}

void Batch::add(proto::PictureView tile, proto::Point place) {
  std::array<std::uint8_t, proto::rdp::max_tile_bytes> buffer;
  const proto::rdp::Bitmap bitmap = *proto::rdp::encode_bitmap(tile, place, buffer);
  data_.insert(data_.end(), bitmap.data.begin(), bitmap.data.end());
  bitmaps_.push_back(bitmap);
}

proto::rdp::BitmapUpdate Batch::take() {
  const std::size_t first = taken_;
  for (std::size_t size = 0; !empty(); ++taken_) {
    size += proto::wire::size_of(bitmaps_[taken_]);
    if (size > proto::rdp::BitmapUpdate::max_size) break;
  }
  return {std::span{bitmaps_}.subspan(first, taken_ - first)};
}

}  // namespace deskproto::server::rdp
