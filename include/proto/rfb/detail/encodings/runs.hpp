#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/detail/vectors.hpp"
#include "proto/picture.hpp"

namespace proto::rfb::detail {

#ifdef DESKPROTO_VECTORS
/// `row` must fill a vector and have a pixel to spare.
DESKPROTO_VECTOR_CODE std::uint64_t changes_by_vectors(std::span<const Pixel> row) noexcept {
  using namespace proto::detail::vectors;
  constexpr unsigned all = (1U << words) - 1;
  const std::size_t last = row.size() - words;
  std::uint64_t changes = 0;
  for (std::size_t x = 1;; x = x + words < last ? x + words : last) {
    const unsigned same = zero_words((load(&row[x]) ^ load(&row[x - 1])) & rgb_mask);
    changes |= std::uint64_t{same ^ all} << x;
    if (x == last) return changes;
  }
}
#endif

/// A bit for each pixel that differs from the one on its left, in a row of at most 64.
constexpr std::uint64_t changes_in(std::span<const Pixel> row) noexcept {
#ifdef DESKPROTO_VECTORS
  if (row.size() > 8 && proto::detail::vectors::usable()) return changes_by_vectors(row);
#endif
  std::uint64_t changes = 0;
  for (std::size_t x = 1; x < row.size(); ++x) {
    changes |= std::uint64_t{((row[x] ^ row[x - 1]) & rgb_mask) != 0} << x;
  }
  return changes;
}

/// A tile as runs of one colour, in reading order. They go on from one row into the next.
class Runs {
 public:
  static constexpr std::size_t most_side = 64;

  /// Returns their count. `tile` is not empty.
  constexpr std::size_t count(PictureView tile) noexcept {
    tile_ = tile;
    std::size_t count = 0;
    Pixel before = ~tile.at(0, 0);
    for (int y = 0; y < tile.height(); ++y) {
      const std::span<const Pixel> row = tile.row(y);
      const std::span<const Pixel> later_row = tile.row(y + 8 < tile.height() ? y + 8 : y);
      for (std::size_t x = 0; x < row.size(); x += 16) proto::detail::prefetch(&later_row[x]);
      const std::uint64_t changes = changes_in(row) | (((row[0] ^ before) & rgb_mask) != 0 ? 1 : 0);
      changes_[static_cast<std::size_t>(y)] = changes;
      count += static_cast<std::size_t>(std::popcount(changes));
      before = row.back();
    }
    return count;
  }

  /// The colours of those that were last counted. It makes `length` known.
  constexpr std::span<const Pixel> list() noexcept {
    const PictureView tile = tile_;
    std::size_t count = 0;
    for (int y = 0; y < tile.height(); ++y) {
      const Pixel* const row = tile.row(y).data();
      for (auto changes = changes_[static_cast<std::size_t>(y)]; changes != 0;
           changes &= changes - 1) {
        const int x = std::countr_zero(changes);
        colours_[count] = row[x];
        starts_[count++] = static_cast<std::uint16_t>(y * tile.width() + x);
      }
    }
    starts_[count] = static_cast<std::uint16_t>(tile.size().area());
    return {colours_.data(), count};
  }

  constexpr std::size_t length(std::size_t run) const noexcept {
    return std::size_t{starts_[run + 1]} - starts_[run];
  }

 private:
  PictureView tile_;
  std::array<std::uint64_t, most_side> changes_{};
  std::array<Pixel, most_side * most_side> colours_{};
  std::array<std::uint16_t, most_side * most_side + 1> starts_{};
};

}  // namespace proto::rfb::detail
