#pragma once

#include <bitset>
#include <cstdint>
#include <vector>

#include "reference_server/screen/bands.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::screen {

/// Works out how a frame differs from the one that it overwrote, by a hash of each row of each
/// tile. That takes a 32nd of a frame's memory, but finds no `Move`.
class HashDiffer {
 public:
  void remember(proto::PictureView picture);
  /// `after` agrees with the remembered picture outside `suspect`, and is remembered in its place.
  Change compare(proto::PictureView after, const Bands& suspect);

 private:
  /// The rows that a column of tiles had, at any height. It can err towards having had one.
  using KnownRows = std::bitset<8192>;
  enum class Tile { same, scrolled, repainted };

  Tile update(proto::PictureView after, proto::Rect tile);
  std::uint32_t& hash_at(proto::Point start);

  std::size_t height_ = 0;
  std::vector<std::uint32_t> hashes_;  ///< Column after column.
  std::vector<KnownRows> known_;
  std::vector<pixman_box32_t> boxes_;
};

}  // namespace deskproto::server::screen
