#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/picture.hpp"
#include "proto/rfb/encodings/surface.hpp"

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

  constexpr Palette() noexcept { keys_.fill(vacant); }

  /// False if `picture`, which is not empty, has more than `limit` colours.
  constexpr bool analyse(PictureView picture, std::size_t limit) noexcept {
    while (count_ > 0) keys_[slots_[--count_]] = vacant;
    size_ = picture.size();
    std::uint8_t* to = indices_.data();
    for (int y = 0; y < picture.height(); ++y) {
      for (const Pixel pixel : picture.row(y)) {
        // Looking every pixel up beats comparing it with the last, which mispredicts on text.
        const Pixel colour = pixel & rgb_mask;
        std::size_t slot = colour * 0x9E37'79B1U >> (32 - slot_bits);
        if (keys_[slot] != colour) [[unlikely]] {
          if (!find_or_add(colour, slot, limit)) return false;
        }
        *to++ = values_[slot];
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
  static constexpr Pixel vacant = ~Pixel{0};

  constexpr bool find_or_add(Pixel colour, std::size_t& slot, std::size_t limit) noexcept {
    for (; keys_[slot] != vacant; slot = (slot + 1) % keys_.size()) {
      if (keys_[slot] == colour) return true;
    }
    if (count_ == limit) return false;
    keys_[slot] = colours_[count_] = colour;
    values_[slot] = static_cast<std::uint8_t>(count_);
    slots_[count_++] = static_cast<std::uint16_t>(slot);
    return true;
  }

  /// If all of `run` is `index`, marks it as covered.
  static constexpr bool claim(MutableBytes run, std::uint8_t index, std::uint8_t covered) noexcept {
    for (const std::uint8_t value : run) {
      if (value != index) return false;
    }
    for (std::uint8_t& value : run) value = covered;
    return true;
  }

  std::array<Pixel, 1U << slot_bits> keys_{};
  std::array<std::uint8_t, 1U << slot_bits> values_{};
  std::array<Pixel, most_colours> colours_{};
  std::array<std::uint16_t, most_colours> slots_{};
  std::size_t count_ = 0;
  Size size_;
  std::array<std::uint8_t, most_pixels> indices_{};
};

}  // namespace proto::rfb::detail
