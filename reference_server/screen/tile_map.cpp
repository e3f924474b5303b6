#include "reference_server/screen/tile_map.hpp"

namespace deskproto::server::screen {
namespace {

bool same_line(const proto::Pixel* a, const proto::Pixel* b, int width) {
  if (width < tile_size.width) return std::equal(a, a + width, b);
  // Compilers vectorise a loop of fixed length, which beats a call of memcmp.
  proto::Pixel differences = 0;
#pragma GCC unroll 8
  for (int x = 0; x < tile_size.width; ++x) differences |= a[x] ^ b[x];
  return differences == 0;
}

/// The last frame has left the caches, and skipped tiles throw the processor's own guesses off.
void prefetch_line(const proto::Pixel* pixels, int width) {
  __builtin_prefetch(pixels);
  __builtin_prefetch(pixels + width / 2);
}

}  // namespace

void TileMap::reset(proto::Size screen) {
  columns_ = static_cast<std::size_t>(divide_rounding_up(screen.width, tile_size.width));
  marks_.assign(index(0, divide_rounding_up(screen.height, tile_size.height)), 0);
  count_ = 0;
  extent_ = {};
}

void TileMap::mark_differences(proto::PictureView before, proto::PictureView after,
                               proto::Rect area, proto::Point offset) {
  if (area.empty()) return;
  const int first = area.x / tile_size.width;
  const int end = divide_rounding_up(area.right(), tile_size.width);
  // Line by line rather than tile by tile, so that memory is read in order.
  for (int y = area.y; y < area.bottom(); ++y) {
    const int row = y / tile_size.height;
    std::uint8_t* const marks = &marks_[index(0, row)];
    const proto::Pixel* const old_line = &before.at(area.x - offset.x, y - offset.y);
    const proto::Pixel* const new_line = &after.at(area.x, y);
    const std::size_t lines_ahead = y + 1 < area.bottom() ? 1 : 0;
    for (int column = first; column < end; ++column) {
      if (marks[column] != 0) continue;
      const int from = std::max(column * tile_size.width, area.x) - area.x;
      const int to = std::min((column + 1) * tile_size.width, area.right()) - area.x;
      if (same_line(old_line + from, new_line + from, to - from)) {
        prefetch_line(old_line + from + lines_ahead * before.stride(), to - from);
        prefetch_line(new_line + from + lines_ahead * after.stride(), to - from);
        continue;
      }
      marks[column] = 1;
      ++count_;
      extent_ = enclosing(extent_, {column, row, 1, 1});
    }
  }
}

}  // namespace deskproto::server::screen
