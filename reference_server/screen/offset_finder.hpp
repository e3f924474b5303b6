#pragma once

#include <array>
#include <optional>
#include <vector>

#include "reference_server/screen/tile_map.hpp"

namespace deskproto::server::screen {

/// Guesses how far the changed part of a picture has moved, in any direction.
///
/// A few changed tiles serve as samples. Every line of each goes into a hash table, so a rolling
/// hash over one line in a tile's height of the old picture must meet each sample that is there.
/// A sample that is found whole votes for its offset.
class OffsetFinder {
 public:
  OffsetFinder();

  std::optional<proto::Point> find(proto::PictureView before, proto::PictureView after,
                                   const TileMap& changed);

 private:
  static constexpr int table_bits = 12;

  struct SampleLine {
    std::uint32_t hash = 0;
    std::uint16_t sample = 0;  ///< Counted from 1; 0 marks a free slot.
    std::uint16_t line = 0;
  };
  struct Candidate {
    proto::Point offset;
    std::uint64_t voters = 0;  ///< A bit for each sample.
  };

  void choose_samples(const TileMap& changed);
  bool found_at(proto::Rect sample, proto::Point offset) const;
  void index_samples();
  void search(const TileMap& changed);
  void search_line(int left, int right, int y);
  void vote(const SampleLine& match, proto::Point position);

  proto::PictureView before_;
  proto::PictureView after_;
  std::vector<proto::Rect> samples_;
  std::array<SampleLine, 1 << table_bits> table_;
  std::vector<Candidate> candidates_;
  int checks_left_ = 0;
  std::optional<proto::Point> previous_;
};

}  // namespace deskproto::server::screen
