#pragma once

#include <cstdint>
#include <vector>

#include "reference_server/screen/bands.hpp"

namespace deskproto::server::screen {

/// One mark for each tile of a screen.
class TileMap {
 public:
  /// Clears every mark. It allocates only for a larger screen than before.
  void reset(proto::Size screen);

  /// Marks the tiles in which `area` of `after` is not `before` moved by `offset`.
  void mark_differences(proto::PictureView before, proto::PictureView after, proto::Rect area,
                        proto::Point offset = {});

  bool marked(int column, int row) const { return marks_[index(column, row)] != 0; }
  int count() const { return count_; }
  /// Encloses the marks, in columns and rows.
  proto::Rect extent() const { return extent_; }

  /// The pixels of a block of columns and rows. At the screen's edges it can stick out.
  static constexpr proto::Rect pixels_of(proto::Rect tiles) {
    return {tiles.x * tile_size.width, tiles.y * tile_size.height, tiles.width * tile_size.width,
            tiles.height * tile_size.height};
  }

 private:
  std::size_t index(int column, int row) const {
    return static_cast<std::size_t>(row) * columns_ + static_cast<std::size_t>(column);
  }

  std::vector<std::uint8_t> marks_;
  std::size_t columns_ = 0;
  int count_ = 0;
  proto::Rect extent_;
};

}  // namespace deskproto::server::screen
