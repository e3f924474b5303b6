#include "reference_server/desktop/capture/tile_map.hpp"

namespace deskproto::desktop {

void TileMap::reset(proto::Size screen) {
  columns_ = static_cast<std::size_t>(divide_rounding_up(screen.width, tile_size.width));
  marks_.assign(index(0, divide_rounding_up(screen.height, tile_size.height)), 0);
  count_ = 0;
  extent_ = {};
}

void TileMap::mark_differences(proto::PictureView before, proto::PictureView after,
                               proto::Rect area, proto::Point offset) {
  if (area.empty()) return;
  // Line by line rather than tile by tile, so that memory is read in order.
  for (int y = area.y; y < area.bottom(); ++y) {
    mark_line(&before.at(area.x - offset.x, y - offset.y), &after.at(area.x, y),
              {area.x, y, area.width, 1});
  }
}

void TileMap::mark_line(const proto::Pixel* before, const proto::Pixel* after, proto::Rect line) {
  const auto same = [&](int first_column, int end_column) {
    const int from = std::max(first_column * tile_size.width, line.x) - line.x;
    const int to = std::min(end_column * tile_size.width, line.right()) - line.x;
    return std::memcmp(before + from, after + from,
                       static_cast<std::size_t>(to - from) * sizeof *after) == 0;
  };
  const int row = line.y / tile_size.height;
  std::uint8_t* const marks = &marks_[index(0, row)];
  std::uint8_t* const end = marks + divide_rounding_up(line.right(), tile_size.width);
  std::uint8_t* next = marks + line.x / tile_size.width;
  while ((next = std::find(next, end, 0)) != end) {
    const auto first = static_cast<int>(next - marks);
    next = std::find(next, end, 1);
    const auto last = static_cast<int>(next - marks);
    if (same(first, last)) continue;
    for (int column = first; column < last; ++column) {
      if (same(column, column + 1)) continue;
      marks[column] = 1;
      ++count_;
      extent_ = enclosing(extent_, {column, row, 1, 1});
    }
  }
}

}  // namespace deskproto::desktop
