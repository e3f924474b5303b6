#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "proto/picture.hpp"
#include "proto/rfb/detail/encodings/surface.hpp"

namespace proto::rfb::detail {

constexpr bool same_colour(Pixel a, Pixel b) noexcept { return ((a ^ b) & rgb_mask) == 0; }

constexpr bool is_solid(PictureView picture) noexcept {
  const Pixel first = picture.at(0, 0);
  for (int y = 0; y < picture.height(); ++y) {
    const std::span<const Pixel> row = picture.row(y);
    Pixel differences = 0;
    std::size_t x = 0;
    // Compilers vectorise a loop of fixed length without being asked.
    for (; x + 16 <= row.size(); x += 16) {
      for (std::size_t i = 0; i < 16; ++i) differences |= row[x + i] ^ first;
    }
    for (; x < row.size(); ++x) differences |= row[x] ^ first;
    if ((differences & rgb_mask) != 0) return false;
  }
  return true;
}

/// A small picture as its colours and an index for each pixel.
class Palette {
 public:
  static constexpr std::size_t most_pixels = 65536;
  static constexpr std::size_t most_colours = 256;

  constexpr Palette() noexcept {
    for (std::size_t slot = 0; slot < entries_.size(); ++slot) entries_[slot] = vacancy_at(slot);
  }

  /// False if `picture`, which is not empty, has more than `limit` colours.
  constexpr bool analyse(PictureView picture, std::size_t limit) noexcept {
    while (count_ > 0) {
      const std::size_t slot = slots_[--count_];
      entries_[slot] = vacancy_at(slot);
    }
    size_ = picture.size();
    limit_ = limit;
    const auto width = static_cast<std::size_t>(picture.width());
    std::uint8_t* to = indices_.data();
    for (int y = 0; y < picture.height(); ++y, to += width) {
      const Pixel* const row = picture.row(y).data();
      const Pixel* const later_row = picture.row(y + 2 < picture.height() ? y + 2 : y).data();
      std::size_t x = 0;
      for (; x + block <= width; x += block) {
        proto::detail::prefetch(later_row + x);
        if (!index_block(row + x, to + x, std::make_index_sequence<block>{})) return false;
      }
      for (; x < width; ++x) {
        if (!index(row[x], to[x])) return false;
      }
    }
    return true;
  }

  constexpr std::span<const Pixel> colours() const noexcept { return {colours_.data(), count_}; }
  constexpr MutableBytes indices() noexcept { return {indices_.data(), size_.area()}; }

  constexpr std::uint8_t commonest() noexcept {
    std::array<std::uint32_t, most_colours> counts{};
    for (const std::uint8_t index : indices()) ++counts[index];
    std::size_t best = 0;
    for (std::size_t i = 1; i < count_; ++i) best = counts[i] > counts[best] ? i : best;
    return static_cast<std::uint8_t>(best);
  }

  /// Packs the indices in place at `bits` each, with rows padded to a byte.
  constexpr Bytes pack(unsigned bits) noexcept {
    const auto width = static_cast<std::size_t>(size_.width);
    std::uint8_t* to = indices_.data();
    for (int y = 0; y < size_.height; ++y) {
      const std::uint8_t* row = indices_.data() + static_cast<std::size_t>(y) * width;
      std::size_t x = 0;
      for (; bits == 1 && x + 8 <= width; x += 8) {
        // The product gathers the low bit of each byte in its top byte.
        *to++ = static_cast<std::uint8_t>(u64.load(row + x) * 0x0102'0408'1020'4080U >> 56);
      }
      while (x < width) {
        unsigned byte = 0;
        for (unsigned filled = 0; filled < 8; filled += bits, ++x) {
          byte = byte << bits | (x < width ? row[x] : 0U);
        }
        *to++ = static_cast<std::uint8_t>(byte);
      }
    }
    return {indices_.data(), to};
  }

  /// Covers every pixel but the background's with rectangles of one colour, for as long as
  /// `visit(Rect, Pixel)` returns true. It uses the indices up.
  template <class Visitor>
  constexpr bool cover(std::uint8_t background, Visitor&& visit) noexcept {
    const BasicPictureView<std::uint8_t> grid{indices_.data(), size_};
    for (int y = 0; y < size_.height; ++y) {
      for (int x = 0; x < size_.width; ++x) {
        const std::uint8_t index = grid.at(x, y);
        if (index == background) continue;
        Rect part{x, y, 1, 1};
        while (part.right() < size_.width && grid.at(part.right(), y) == index) ++part.width;
        while (part.bottom() < size_.height &&
               claim(grid.crop({x, part.bottom(), part.width, 1}).row(0), index, background)) {
          ++part.height;
        }
        if (!visit(part, colours_[index])) return false;
        x += part.width - 1;
      }
    }
    return true;
  }

 private:
  static constexpr unsigned slot_bits = 12;
  static constexpr std::size_t block = 16;

  /// An entry is a colour above an index. Its key is the colour above zero.
  static constexpr std::size_t home_of(std::uint32_t key) noexcept {
    return key * 0x9E37'79B1U >> (32 - slot_bits);
  }
  /// No colour is spare to mark a free slot, so it holds one that is never looked for there.
  static constexpr std::uint32_t vacancy_at(std::size_t slot) noexcept {
    constexpr std::size_t border = 512;
    static_assert(home_of(0) + most_colours < border && border < home_of(0x100) &&
                  home_of(0x100) + most_colours < 1U << slot_bits);
    return slot < border ? 0x100 : 0;
  }

  template <std::size_t... Index>
  constexpr bool index_block(const Pixel* from, std::uint8_t* to,
                             std::index_sequence<Index...> /*places*/) noexcept {
    // Within a block, looking every pixel up beats comparing it with the last, which mispredicts.
    Pixel differences = 0;
    for (std::size_t i = 0; i < block; ++i) differences |= from[i] ^ from[0];
    if (differences != 0) return (index(from[Index], to[Index]) && ...);
    std::uint8_t all = 0;
    const bool known = index(*from, all);
    ((to[Index] = all), ...);
    return known;
  }

  [[gnu::always_inline]] constexpr bool index(Pixel pixel, std::uint8_t& to) noexcept {
    const std::uint32_t key = pixel << 8;
    std::uint32_t found = entries_[home_of(key)] ^ key;
    if (found >= most_colours) [[unlikely]] {
      found = find_or_add(key);
      if (found >= most_colours) return false;
    }
    to = static_cast<std::uint8_t>(found);
    return true;
  }

  /// `most_colours` if the palette is full.
  [[gnu::noinline]] constexpr std::uint32_t find_or_add(std::uint32_t key) noexcept {
    std::size_t slot = home_of(key);
    for (; entries_[slot] != vacancy_at(slot); slot = (slot + 1) % entries_.size()) {
      if ((entries_[slot] ^ key) < most_colours) return entries_[slot] ^ key;
    }
    if (count_ == limit_) return most_colours;
    colours_[count_] = key >> 8;
    slots_[count_] = static_cast<std::uint16_t>(slot);
    entries_[slot] = key | static_cast<std::uint32_t>(count_);
    return static_cast<std::uint32_t>(count_++);
  }

  /// If all of `run` is `index`, marks it as covered.
  static constexpr bool claim(MutableBytes run, std::uint8_t index, std::uint8_t covered) noexcept {
    for (const std::uint8_t value : run) {
      if (value != index) return false;
    }
    for (std::uint8_t& value : run) value = covered;
    return true;
  }

  std::array<std::uint32_t, 1U << slot_bits> entries_{};
  std::array<Pixel, most_colours> colours_{};
  std::array<std::uint16_t, most_colours> slots_{};
  std::size_t count_ = 0;
  std::size_t limit_ = 0;
  Size size_;
  std::array<std::uint8_t, most_pixels> indices_{};
};

}  // namespace proto::rfb::detail
