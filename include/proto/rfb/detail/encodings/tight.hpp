#pragma once

// What the decoder and the encoder of Tight share.

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/pixel_codec.hpp"

namespace proto::rfb::detail::tight {

inline constexpr int most_width = 2048;
/// Less than this is sent with no length and no zlib.
inline constexpr std::size_t least_deflated = 12;

// The top four bits of the control byte. The low four reset streams.
inline constexpr unsigned has_filter = 0x4, fill = 0x8, jpeg = 0x9, png = 0xA, without_zlib = 0xA;
inline constexpr unsigned copy_filter = 0, palette_filter = 1, gradient_filter = 2;

constexpr std::size_t read_length(wire::Reader& in) noexcept {
  std::size_t length = 0;
  for (unsigned shift = 0; shift < 14; shift += 7) {
    const std::size_t byte = in.read(u8);
    length |= byte % 128 << shift;
    if (byte < 128) return length;
  }
  return length | std::size_t{in.read(u8)} << 14;
}

constexpr void write_length(wire::Writer& out, std::size_t length) noexcept {
  for (int i = 0; i < 2 && length >= 128; ++i, length /= 128) out.write(u8, length % 128 + 128);
  out.write(u8, length);
}

/// The gradient filter, over pixel values in reading order.
class Gradient {
 public:
  constexpr void start_row() noexcept { left_ = above_left_ = 0; }

  constexpr std::uint32_t restore(const PixelCodec& codec, std::size_t x,
                                  std::uint32_t difference) noexcept {
    const std::uint32_t value = combine(codec, x, difference, 1);
    remember(x, value);
    return value;
  }
  constexpr std::uint32_t difference(const PixelCodec& codec, std::size_t x,
                                     std::uint32_t value) noexcept {
    const std::uint32_t result = combine(codec, x, value, -1);
    remember(x, value);
    return result;
  }

  constexpr void reset(int width) noexcept {
    for (std::size_t x = 0; x < static_cast<std::size_t>(width); ++x) above_[x] = 0;
  }

 private:
  constexpr std::uint32_t combine(const PixelCodec& codec, std::size_t x, std::uint32_t value,
                                  int sign) const noexcept {
    std::uint32_t result = 0;
    for (std::size_t channel = 0; channel < 3; ++channel) {
      const std::uint32_t max = codec.maximum(channel);
      const std::uint32_t shift = codec.shift(channel);
      const auto part = [&](std::uint32_t whole) { return static_cast<int>(whole >> shift & max); };
      int prediction = part(left_) + part(above_[x]) - part(above_left_);
      if (prediction < 0) prediction = 0;
      if (prediction > static_cast<int>(max)) prediction = static_cast<int>(max);
      result |= (static_cast<std::uint32_t>(part(value) + sign * prediction) & max) << shift;
    }
    return result;
  }

  constexpr void remember(std::size_t x, std::uint32_t value) noexcept {
    above_left_ = above_[x];
    left_ = above_[x] = value;
  }

  std::array<std::uint32_t, most_width> above_{};
  std::uint32_t left_ = 0;
  std::uint32_t above_left_ = 0;
};

}  // namespace proto::rfb::detail::tight
