#include "reference_server/screen/hash_differ.hpp"

#include <functional>
#include <span>
#include <string_view>
#include <utility>

namespace deskproto::server::screen {
namespace {

std::uint32_t hash_of(std::span<const proto::Pixel> row) {
  return static_cast<std::uint32_t>(
      std::hash<std::string_view>{}({reinterpret_cast<const char*>(row.data()), row.size_bytes()}));
}

std::size_t column_of(int x) { return static_cast<std::size_t>(x / tile_size.width); }

}  // namespace

std::uint32_t& HashDiffer::hash_at(proto::Point start) {
  return hashes_[column_of(start.x) * height_ + static_cast<std::size_t>(start.y)];
}

void HashDiffer::remember(proto::PictureView picture) {
  height_ = static_cast<std::size_t>(picture.height());
  known_.resize(column_of(picture.width() - 1) + 1);
  hashes_.resize(known_.size() * height_);
  proto::for_each_tile(picture.bounds(), {tile_size.width, 1}, [&](proto::Rect row) {
    hash_at(row.origin()) = hash_of(picture.crop(row).row(0));
  });
}

Change HashDiffer::compare(proto::PictureView after, const Bands& suspect) {
  for (std::span<const std::uint32_t> rest = hashes_; KnownRows & known : known_) {
    known.reset();
    for (const std::uint32_t hash : rest.first(height_)) known.set(hash % known.size());
    rest = rest.subspan(height_);
  }

  boxes_.clear();
  std::size_t scrolled_pixels = 0;
  for (const proto::Rect box : suspect.boxes()) {
    if (box.empty()) continue;
    for (int x = box.x - box.x % tile_size.width; x < box.right(); x += tile_size.width) {
      const proto::Rect tile =
          intersection({x, box.y, tile_size.width, box.height}, after.bounds());
      const Tile state = update(after, tile);
      if (state != Tile::same) add_box(boxes_, tile);
      if (state == Tile::scrolled) scrolled_pixels += tile.size().area();
    }
  }
  return {.changed = Region{boxes_}, .scrolled_pixels = scrolled_pixels};
}

HashDiffer::Tile HashDiffer::update(proto::PictureView after, proto::Rect tile) {
  const KnownRows& known = known_[column_of(tile.x)];
  const proto::PictureView pixels = after.crop(tile);
  Tile state = Tile::same;
  for (int y = 0; y < tile.height; ++y) {
    const std::uint32_t hash = hash_of(pixels.row(y));
    if (std::exchange(hash_at({tile.x, tile.y + y}), hash) == hash) continue;
    state = std::max(state, known[hash % known.size()] ? Tile::scrolled : Tile::repainted);
  }
  return state;
}

}  // namespace deskproto::server::screen
