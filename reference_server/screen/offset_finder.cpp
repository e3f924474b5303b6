#include "reference_server/screen/offset_finder.hpp"

#include <bit>
#include <cstdlib>
#include <utility>

namespace deskproto::server::screen {
namespace {

constexpr int max_samples = 64;
constexpr int min_votes = 2;
// These two bound the work on a pattern that repeats.
constexpr std::size_t max_candidates = 256;
constexpr int max_checks = 4096;

constexpr std::uint32_t multiplier = 0x9E37'79B1;

/// The weight that a pixel has in the hash when it leaves the window.
constexpr std::uint32_t leaving_weight = [] {
  std::uint32_t weight = 1;
  for (int x = 0; x <= tile_size.width; ++x) weight *= multiplier;
  return weight;
}();

std::uint32_t hash_line(const proto::Pixel* pixels) {
  std::uint32_t hash = 0;
  for (int x = 0; x < tile_size.width; ++x) hash = (hash + pixels[x]) * multiplier;
  return hash;
}

bool is_flat(const proto::Pixel* line) {
  return std::equal(line + 1, line + tile_size.width, line);
}

/// Whether the line has detail in both directions, without which it would match in many places.
bool is_distinctive(proto::PictureView tile, int line) {
  return !is_flat(tile.row(line).data()) &&
         !std::ranges::equal(tile.row(line), tile.row(line == 0 ? 1 : line - 1));
}

bool has_detail(proto::PictureView tile) {
  for (int line = 0; line < tile.height(); ++line) {
    if (is_distinctive(tile, line)) return true;
  }
  return false;
}

}  // namespace

OffsetFinder::OffsetFinder() {
  samples_.reserve(max_samples);
  candidates_.reserve(max_candidates);
}

std::optional<proto::Point> OffsetFinder::find(proto::PictureView before, proto::PictureView after,
                                               const TileMap& changed) {
  before_ = before;
  after_ = after;
  choose_samples(changed);
  if (std::ssize(samples_) < min_votes) return std::nullopt;

  // A scroll tends to go on at the same speed.
  if (previous_) {
    const auto found = std::ranges::count_if(
        samples_, [this](proto::Rect sample) { return found_at(sample, *previous_); });
    if (found * 8 >= std::ssize(samples_) * 7) return previous_;
  }

  index_samples();
  search(changed);
  const auto best = std::ranges::max_element(candidates_, {}, [](const Candidate& candidate) {
    return std::pair{std::popcount(candidate.voters),
                     -std::abs(candidate.offset.x) - std::abs(candidate.offset.y)};
  });
  if (best == candidates_.end() || std::popcount(best->voters) < min_votes) return std::nullopt;
  return previous_ = best->offset;
}

void OffsetFinder::choose_samples(const TileMap& changed) {
  samples_.clear();
  const int spacing = divide_rounding_up(changed.count(), max_samples);
  const proto::Rect extent = changed.extent();
  int seen = 0;
  int next = 0;
  for (int row = extent.y; row < extent.bottom(); ++row) {
    for (int column = extent.x; column < extent.right(); ++column) {
      if (!changed.marked(column, row) || seen++ < next) continue;
      const proto::Rect tile = TileMap::pixels_of({column, row, 1, 1});
      if (!after_.bounds().contains(tile) || !has_detail(after_.crop(tile))) continue;
      samples_.push_back(tile);
      // One sample from each stretch, at an uneven place in it, or they could all be in one column.
      const auto scatter = static_cast<int>(static_cast<std::uint32_t>(seen) * multiplier >> 16);
      next = divide_rounding_up(seen, spacing) * spacing + scatter % spacing;
    }
  }
}

bool OffsetFinder::found_at(proto::Rect sample, proto::Point offset) const {
  const proto::Rect source = source_of(sample, offset);
  return before_.bounds().contains(source) &&
         same_pixels(before_.crop(source), after_.crop(sample));
}

void OffsetFinder::index_samples() {
  table_.fill({});
  std::uint16_t number = 0;
  for (const proto::Rect sample : samples_) {
    ++number;
    const proto::PictureView tile = after_.crop(sample);
    for (int line = 0; line < tile_size.height; ++line) {
      if (!is_distinctive(tile, line)) continue;
      const std::uint32_t hash = hash_line(tile.row(line).data());
      table_[hash >> (32 - table_bits)] = {hash, number, static_cast<std::uint16_t>(line)};
    }
  }
}

void OffsetFinder::search(const TileMap& changed) {
  candidates_.clear();
  checks_left_ = max_checks;
  const proto::Rect extent = changed.extent();
  const proto::Rect area = intersection(TileMap::pixels_of(extent), before_.bounds());
  // Even steps could land in the gap between lines of text every time.
  for (int y = area.y, step = 0; y < area.bottom(); y += tile_size.height - step++ % 4) {
    const int row = y / tile_size.height;
    int first = extent.x;
    int end = extent.right();
    while (first < end && !changed.marked(first, row)) ++first;
    while (first < end && !changed.marked(end - 1, row)) --end;
    search_line(first * tile_size.width, std::min(end * tile_size.width, area.right()), y);
  }
}

void OffsetFinder::search_line(int left, int right, int y) {
  const int last = right - tile_size.width;
  if (last < left) return;
  const proto::Pixel* const pixels = before_.row(y).data();
  std::uint32_t hash = hash_line(pixels + left);
  for (int x = left;; ++x) {
    const SampleLine& entry = table_[hash >> (32 - table_bits)];
    if (entry.hash == hash && entry.sample != 0) vote(entry, {x, y});
    if (x == last) break;
    hash =
        hash * multiplier + (pixels[x + tile_size.width] * multiplier - pixels[x] * leaving_weight);
  }
}

void OffsetFinder::vote(const SampleLine& match, proto::Point position) {
  if (checks_left_ == 0) return;
  --checks_left_;
  const proto::Rect sample = samples_[match.sample - 1U];
  const proto::Point offset{sample.x - position.x, sample.y + match.line - position.y};
  if (!found_at(sample, offset)) return;
  const std::uint64_t voter = std::uint64_t{1} << (match.sample - 1);
  const auto known = std::ranges::find(candidates_, offset, &Candidate::offset);
  if (known != candidates_.end()) {
    known->voters |= voter;
  } else if (candidates_.size() < max_candidates) {
    candidates_.push_back({offset, voter});
  }
}

}  // namespace deskproto::server::screen
