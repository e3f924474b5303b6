#include "reference_server/protocols/rdp/bitmap_batch.hpp"

#include <array>

#include "proto/rdp/bitmap.hpp"

namespace deskproto::server::rdp {

using proto::Rect;
using proto::rdp::max_tile;

void BitmapBatch::run() {
  static const std::array<proto::Pixel, max_tile.width> black_row{};
  copies_.clear();
  repair.for_each_copy([&](Rect area, proto::Point source) { copies_.push_back({area, source}); });
  data_.clear();
  bitmaps_.clear();
  taken_ = 0;
  const proto::PictureView screen = frame_->pixels;
  const auto each_tile = [](const Damage::Set& region, const auto& visit) {
    region.for_each([&](Rect part) { for_each_tile(part, max_tile, visit); });
  };
  const Damage::Set area = repair.changed | repair.exact;
  // A difference may be rounded up, so the black goes first.
  each_tile(area - screen.bounds(),
            [&](Rect tile) { add({black_row.data(), tile.size(), 0}, tile.origin()); });
  each_tile(area & screen.bounds(), [&](Rect tile) { add(screen.crop(tile), tile.origin()); });
  frame_.reset();

  // Only now has the data stopped moving.
  proto::Bytes rest = data_;
  for (proto::rdp::Bitmap& bitmap : bitmaps_) {
    bitmap.data = rest.first(bitmap.data.size());
    rest = rest.subspan(bitmap.data.size());
  }
}

void BitmapBatch::add(proto::PictureView tile, proto::Point place) {
  std::array<std::uint8_t, proto::rdp::max_tile_bytes> buffer;
  const proto::rdp::Bitmap bitmap = *proto::rdp::encode_bitmap(tile, place, buffer);
  data_.insert(data_.end(), bitmap.data.begin(), bitmap.data.end());
  bitmaps_.push_back(bitmap);
}

void BitmapBatch::discard() {
  copies_.clear();
  taken_ = bitmaps_.size();
}

void BitmapBatch::send_part(Link& link) {
  if (!copies_.empty()) {
    for (const proto::rdp::ScreenCopy& copy : copies_) link.send(copy);
    return copies_.clear();
  }
  const std::size_t first = taken_;
  for (std::size_t size = 0; !empty(); ++taken_) {
    size += proto::wire::size_of(bitmaps_[taken_]);
    if (size > proto::rdp::BitmapUpdate::max_size) break;
  }
  link.send(proto::rdp::BitmapUpdate{std::span{bitmaps_}.subspan(first, taken_ - first)});
}

}  // namespace deskproto::server::rdp
