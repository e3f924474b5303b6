#include "reference_server/screen/frame_differ.hpp"

#include <numeric>

namespace deskproto::server::screen {
namespace {

/// Fewer tiles than this are as cheap to send again.
constexpr int min_moved_tiles = 8;
/// What it is worth not to send a tile. Moving one that is then painted over costs 1.
constexpr int tile_worth = 16;

}  // namespace

Change FrameDiffer::compare(proto::PictureView before, proto::PictureView after,
                            const Bands& suspect) {
  before_ = before;
  after_ = after;
  changed_.reset(after.size());
  for (const proto::Rect box : suspect.boxes()) changed_.mark_differences(before, after, box);
  const std::optional<Move> move = find_move();

  boxes_.clear();
  const proto::Rect extent = changed_.extent();
  for (int row = extent.y; row < extent.bottom(); ++row) {
    const proto::Rect band = suspect.boxes()[static_cast<std::size_t>(row)];
    for (int column = extent.x; column < extent.right(); ++column) {
      const proto::Rect cell{column, row, 1, 1};
      const proto::Rect tile = intersection(TileMap::pixels_of(cell), after.bounds());
      if (move && moved_block_.contains(cell) && wrong_if_moved_.marked(column, row)) {
        add_box(boxes_, tile);
      } else if (changed_.marked(column, row)) {
        add_box(boxes_,
                move ? left_to_paint(intersection(tile, band), *move) : intersection(tile, band));
      }
    }
  }
  return {Region{boxes_}, move};
}

std::optional<Move> FrameDiffer::find_move() {
  if (changed_.count() < min_moved_tiles) return std::nullopt;
  const auto offset = finder_.find(before_, after_, changed_);
  if (!offset) return std::nullopt;

  const proto::Rect reachable = intersection(after_.bounds(), shifted(after_.bounds(), *offset));
  wrong_if_moved_.reset(after_.size());
  wrong_if_moved_.mark_differences(
      before_, after_, intersection(TileMap::pixels_of(changed_.extent()), reachable), *offset);

  const proto::Rect extent = changed_.extent();
  gains_.clear();
  for (int column = extent.x; column < extent.right(); ++column) {
    for (int row = extent.y; row < extent.bottom(); ++row) {
      const bool changed = changed_.marked(column, row);
      if (intersection(TileMap::pixels_of({column, row, 1, 1}), reachable).empty()) {
        gains_.push_back(-1);
      } else if (wrong_if_moved_.marked(column, row)) {
        gains_.push_back(changed ? -1 : -tile_worth);
      } else {
        gains_.push_back(changed ? tile_worth : 0);
      }
    }
  }
  moved_block_ = best_block_to_move();
  if (moved_block_.empty()) return std::nullopt;
  return Move{grow(intersection(TileMap::pixels_of(moved_block_), reachable), *offset), *offset};
}

/// The block with the largest sum of `gains_`: Kadane's algorithm over each range of columns.
proto::Rect FrameDiffer::best_block_to_move() {
  const proto::Rect extent = changed_.extent();
  proto::Rect best;
  int best_gain = min_moved_tiles * tile_worth - 1;
  const auto add_if_positive = [](int sum, int gain) { return sum + std::max(gain, 0); };
  // No block from `left` on can gain more, which mostly ends the search at its first column.
  int bound = std::accumulate(gains_.begin(), gains_.end(), 0, add_if_positive);
  for (int left = 0; left < extent.width && bound > best_gain; ++left) {
    row_gains_.assign(static_cast<std::size_t>(extent.height), 0);
    auto tile_gain = gains_.begin() + std::ptrdiff_t{left} * extent.height;
    bound -= std::accumulate(tile_gain, tile_gain + extent.height, 0, add_if_positive);
    for (int right = left; right < extent.width; ++right) {
      int gain = 0;
      int top = 0;
      int bottom = 0;
      for (int& row_gain : row_gains_) {
        row_gain += *tile_gain++;
        gain += row_gain;
        ++bottom;
        if (gain <= 0) {
          gain = 0;
          top = bottom;
        } else if (gain > best_gain) {
          best_gain = gain;
          best = {extent.x + left, extent.y + top, right - left + 1, bottom - top};
        }
      }
    }
  }
  return best;
}

/// Windows do not end where tiles do, so take in the lines next to the block that moved too.
proto::Rect FrameDiffer::grow(proto::Rect destination, proto::Point offset) const {
  const proto::Rect reachable = intersection(after_.bounds(), shifted(after_.bounds(), offset));
  const auto moved = [&](proto::Rect line) {
    return same_pixels(before_.crop(source_of(line, offset)), after_.crop(line));
  };
  // Row by row, so that memory is read in order.
  int left = std::min(tile_size.width - 1, destination.x - reachable.x);
  int right = std::min(tile_size.width - 1, reachable.right() - destination.right());
  for (int y = destination.y; y < destination.bottom(); ++y) {
    while (left > 0 && !moved({destination.x - left, y, left, 1})) --left;
    while (right > 0 && !moved({destination.right(), y, right, 1})) --right;
  }
  destination.x -= left;
  destination.width += left + right;

  const auto take = [&](int y) {
    const proto::Rect line{destination.x, y, destination.width, 1};
    const bool same = reachable.contains(line) && moved(line);
    if (same) destination = enclosing(destination, line);
    return same;
  };
  for (int n = 1; n < tile_size.height && take(destination.y - 1);) ++n;
  for (int n = 1; n < tile_size.height && take(destination.bottom());) ++n;
  return destination;
}

/// What remains of a changed tile after a move that is right wherever it touches the tile.
proto::Rect FrameDiffer::left_to_paint(proto::Rect tile, const Move& move) const {
  const proto::Rect covered = intersection(tile, move.destination);
  if (covered.empty()) return tile;
  proto::Rect left;
  for (const proto::Rect part : around(tile, covered)) {
    if (!same_pixels(before_.crop(part), after_.crop(part))) left = enclosing(left, part);
  }
  return left;
}

}  // namespace deskproto::server::screen
