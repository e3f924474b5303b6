#pragma once

#include "reference_server/screen/frame.hpp"
#include "reference_server/screen/offset_finder.hpp"

namespace deskproto::server::screen {

/// Works out how one frame differs from the last: which tiles changed, and what merely moved.
class FrameDiffer {
 public:
  /// The pictures have the same size, and agree outside `suspect`.
  Change compare(proto::PictureView before, proto::PictureView after, const Bands& suspect);

 private:
  std::optional<Move> find_move();
  proto::Rect best_block_to_move();
  proto::Rect grow(proto::Rect destination, proto::Point offset) const;
  proto::Rect left_to_paint(proto::Rect tile, const Move& move) const;

  proto::PictureView before_;
  proto::PictureView after_;
  TileMap changed_;
  TileMap wrong_if_moved_;
  proto::Rect moved_block_;  ///< In columns and rows.
  OffsetFinder finder_;
  std::vector<int> gains_;
  std::vector<int> row_gains_;
  std::vector<pixman_box32_t> boxes_;
};

}  // namespace deskproto::server::screen
