#pragma once

// The vector paths of `PixelCodec`: for channels that are whole bytes, and for true colour in one
// or two bytes. The last vector of a row overlaps the one before it.

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "proto/detail/vectors.hpp"
#include "proto/picture.hpp"

#ifdef DESKPROTO_VECTORS

namespace proto::rfb::detail::pixel_vectors {

using namespace proto::detail::vectors;

/// An order for `pick` that does to each of a lane's four pixels what `first` does to the first.
DESKPROTO_VECTOR_CODE Words for_each_pixel(std::uint32_t first, std::size_t stride) noexcept {
  return first + in_each_lane(Lane{0, 1, 2, 3}) * static_cast<std::uint32_t>(stride * 0x0101'0101);
}

/// Pixels of three or four bytes, which need only be put in order.
template <std::size_t Size>
struct WholeBytes {
  /// Where red, green and blue lie.
  std::array<std::size_t, 4> offsets;

  DESKPROTO_VECTOR_CODE void run(PictureView from, std::uint8_t* to) const noexcept {
    std::uint32_t first = 0x8080'8080;
    for (std::uint32_t i = 0; i < 3; ++i) first ^= (0x80 ^ (2 - i)) << 8 * offsets[i];
    Words order = for_each_pixel(first, 4);
    if (Size == 3) order = pick(order, in_each_lane(Lane{0x0402'0100, 0x0908'0605, 0x0E0D'0C0A}));
    const std::size_t last = static_cast<std::size_t>(from.width()) - words;
    for (int y = 0; y < from.height(); ++y, to += (last + words) * Size) {
      const Pixel* const row = from.row(y).data();
      for (std::size_t x = 0; x < last; x += words) {
        store_joined<Size>(to + x * Size, pick(load(row + x), order));
      }
      store_joined<Size>(to + last * Size, pick(load(row + last), order));
    }
  }

  DESKPROTO_VECTOR_CODE void run(const std::uint8_t* from, MutablePictureView to) const noexcept {
    const auto first = static_cast<std::uint32_t>(offsets[0] << 16 | offsets[1] << 8 | offsets[2]);
    const Words order = for_each_pixel(0x8000'0000 | first, Size);
    const std::size_t last = static_cast<std::size_t>(to.width()) - words;
    for (int y = 0; y < to.height(); ++y, from += (last + words) * Size) {
      Pixel* const row = to.row(y).data();
      for (std::size_t x = 0; x < last; x += words) {
        store(row + x, pick(load_spread<Size>(from + x * Size), order));
      }
      store(row + last, pick(load_spread<Size>(from + last * Size), order));
    }
  }
};

/// One channel of a 16-bit value. With the right factor and bias, scaling it leaves the result in
/// the top bits, rounded as a division would round it.
class PackedChannel {
 public:
  static constexpr std::uint32_t highest_max = 127;

  DESKPROTO_VECTOR_CODE PackedChannel(std::uint32_t max, std::uint32_t shift) noexcept {
    constexpr std::array<std::array<std::uint16_t, 4>, 8> by_bits{{{0, 0, 0, 0},
                                                                   {1, 32640, 65272, 8},
                                                                   {192, 8256, 21752, 24},
                                                                   {225, 4060, 9319, 150},
                                                                   {240, 2160, 4344, 120},
                                                                   {249, 1014, 2105, 140},
                                                                   {253, 505, 1036, 132},
                                                                   {255, 254, 513, 192}}};
    const auto bits = static_cast<std::uint32_t>(std::bit_width(max));
    down_factor_ += by_bits[bits][0];
    down_bias_ += by_bits[bits][1];
    up_factor_ += by_bits[bits][2];
    up_bias_ += by_bits[bits][3];
    max_ += static_cast<std::uint16_t>(max);
    mask_ += static_cast<std::uint16_t>(max << shift);
    shift_ = static_cast<int>(shift);
    drop_ = bits == 0 ? 0 : static_cast<int>(16 - bits - shift);
  }

  /// From a byte to its place in the value.
  DESKPROTO_VECTOR_CODE Halves narrow(Halves bytes) const noexcept {
    return (bytes * down_factor_ + down_bias_) >> drop_ & mask_;
  }
  /// The byte is the result's upper one.
  DESKPROTO_VECTOR_CODE Halves widen(Halves values) const noexcept {
    return (values >> shift_ & max_) * up_factor_ + up_bias_;
  }

 private:
  Halves down_factor_{}, down_bias_{}, up_factor_{}, up_bias_{}, max_{}, mask_{};
  int shift_, drop_;
};

/// Pixels of one or two bytes. Two vectors of pixels make one of values.
template <std::size_t Size>
struct Packed {
  std::array<std::uint32_t, 3> max;
  std::array<std::uint32_t, 3> shift;
  bool big_endian;

  static constexpr std::size_t count = 2 * words;
  using Values = std::uint8_t __attribute__((vector_size(count)));

  DESKPROTO_VECTOR_CODE Words byte_order() const noexcept {
    return for_each_pixel(big_endian ? 0x0203'0001 : 0x0302'0100, 4);
  }

  DESKPROTO_VECTOR_CODE void run(PictureView from, std::uint8_t* to) const noexcept {
    const PackedChannel red{max[0], shift[0]}, green{max[1], shift[1]}, blue{max[2], shift[2]};
    const Words order = byte_order();
    const std::size_t last = static_cast<std::size_t>(from.width()) - count;
    for (int y = 0; y < from.height(); ++y, to += (last + count) * Size) {
      const Pixel* const row = from.row(y).data();
      for (std::size_t next = 0; next < last + count; next += count) {
        const std::size_t x = next < last ? next : last;
        const auto [low, high] = split_words(load(row + x), load(row + x + words));
        const Halves values =
            red.narrow(high & 0xFF) | green.narrow(low >> 8) | blue.narrow(low & 0xFF);
        if constexpr (Size == 2) {
          store(to + 2 * x, pick(as<Words>(values), order));
        } else {
          store(to + x, __builtin_convertvector(values, Values));
        }
      }
    }
  }

  DESKPROTO_VECTOR_CODE void run(const std::uint8_t* from, MutablePictureView to) const noexcept {
    const PackedChannel red{max[0], shift[0]}, green{max[1], shift[1]}, blue{max[2], shift[2]};
    const Words order = byte_order();
    const std::size_t last = static_cast<std::size_t>(to.width()) - count;
    for (int y = 0; y < to.height(); ++y, from += (last + count) * Size) {
      Pixel* const row = to.row(y).data();
      for (std::size_t next = 0; next < last + count; next += count) {
        const std::size_t x = next < last ? next : last;
        const Halves values = Size == 2 ? as<Halves>(pick(load(from + 2 * x), order))
                                        : __builtin_convertvector(load<Values>(from + x), Halves);
        store_words(row + x, (green.widen(values) & 0xFF00) | blue.widen(values) >> 8,
                    red.widen(values) >> 8);
      }
    }
  }
};

}  // namespace proto::rfb::detail::pixel_vectors

#endif
