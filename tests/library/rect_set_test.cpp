#include "proto/rect_set.hpp"

#include <bitset>
#include <random>
#include <vector>

#include "tests/catch.hpp"

namespace {

constexpr int grid_side = 40;
using PixelBits = std::bitset<grid_side * grid_side>;

/// Also checks that no two parts overlap.
template <std::size_t Parts>
PixelBits pixels_in(const proto::RectSet<Parts>& set) {
  PixelBits bits;
  set.for_each([&](proto::Rect part) {
    proto::for_each_tile(part, {1, 1}, [&](proto::Rect at) {
      const int index = at.y * grid_side + at.x;
      bits.set(static_cast<std::size_t>(index));
    });
  });
  REQUIRE(bits.count() == set.area());
  return bits;
}

template <std::size_t Parts>
void compare_with_bits(bool exact) {
  std::mt19937 random{1};
  const auto below = [&](int limit) {
    return static_cast<int>(random() % static_cast<unsigned>(limit));
  };
  for (int round = 0; round < 300; ++round) {
    std::array<proto::RectSet<Parts>, 2> sets;
    for (auto& set : sets) {
      std::vector<proto::Rect> areas;
      PixelBits added;
      for (int count = below(12); count > 0; --count) {
        areas.push_back({below(25), below(25), below(15), below(15)});
        added |= pixels_in(proto::RectSet<Parts>{areas.back()});
      }
      set.add(areas);
      REQUIRE((exact ? pixels_in(set) : pixels_in(set) & added) == added);
    }
    const auto& [a, b] = sets;
    const PixelBits x = pixels_in(a), y = pixels_in(b);
    for (const auto& [set, bits] : {std::pair{a | b, x | y}, {a & b, x & y}, {a - b, x & ~y}}) {
      REQUIRE((exact ? pixels_in(set) : pixels_in(set) & bits) == bits);
      REQUIRE(set.empty() == bits.none());
    }
    if (exact) REQUIRE(((a - b) | (a & b)) == a);
  }
}

TEST_CASE("A RectSet with room is exact, and has one spelling") { compare_with_bits<512>(true); }

TEST_CASE("A RectSet without room never loses a pixel") { compare_with_bits<8>(false); }

}  // namespace
