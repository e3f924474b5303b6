#pragma once

#include <cstdint>
#include <initializer_list>
#include <string_view>

#include "proto/wire/layout.hpp"
#include "proto/wire/result.hpp"

namespace proto::rfb {

using namespace wire::integers;

/// How a pixel is spelt on the wire. The default is the library's own `Pixel`, little-endian.
struct PixelFormat {
  std::uint8_t bits_per_pixel = 32;
  std::uint8_t depth = 24;
  bool big_endian = false;
  bool true_colour = true;
  std::uint16_t red_max = 255;
  std::uint16_t green_max = 255;
  std::uint16_t blue_max = 255;
  std::uint8_t red_shift = 16;
  std::uint8_t green_shift = 8;
  std::uint8_t blue_shift = 0;

  static constexpr void layout(auto& io, auto& m) {
    io.field("bits-per-pixel", u8, m.bits_per_pixel);
    io.field("depth", u8, m.depth);
    io.field("big-endian", u8, m.big_endian);
    io.field("true-colour", u8, m.true_colour);
    io.field("red-max", u16, m.red_max);
    io.field("green-max", u16, m.green_max);
    io.field("blue-max", u16, m.blue_max);
    io.field("red-shift", u8, m.red_shift);
    io.field("green-shift", u8, m.green_shift);
    io.field("blue-shift", u8, m.blue_shift);
    io.padding(3);
  }

  /// Why pixels cannot be spelt this way, if they cannot.
  constexpr Error fault() const noexcept {
    const auto invalid = [](std::string_view field, int value) {
      return Error{Cause::invalid_value, "PixelFormat", field, value};
    };
    if (bits_per_pixel != 8 && bits_per_pixel != 16 && bits_per_pixel != 32) {
      return invalid("bits-per-pixel", bits_per_pixel);
    }
    if (depth > bits_per_pixel) return invalid("depth", depth);
    if (!true_colour) return {};

    struct Channel {
      std::string_view max_name, shift_name;
      int max, shift;
    };
    std::uint64_t used = 0;
    for (const Channel& channel : {Channel{"red-max", "red-shift", red_max, red_shift},
                                   Channel{"green-max", "green-shift", green_max, green_shift},
                                   Channel{"blue-max", "blue-shift", blue_max, blue_shift}}) {
      if ((channel.max & (channel.max + 1)) != 0) return invalid(channel.max_name, channel.max);
      if (channel.shift >= bits_per_pixel) return invalid(channel.shift_name, channel.shift);
      const std::uint64_t bits = static_cast<std::uint64_t>(channel.max) << channel.shift;
      if ((bits & used) != 0 || bits >> bits_per_pixel != 0) {
        return invalid(channel.shift_name, channel.shift);
      }
      used |= bits;
    }
    return {};
  }

  friend constexpr bool operator==(const PixelFormat&, const PixelFormat&) = default;
};

inline constexpr PixelFormat rgb888{};
inline constexpr PixelFormat bgr888{32, 24, false, true, 255, 255, 255, 0, 8, 16};
inline constexpr PixelFormat rgb565{16, 16, false, true, 31, 63, 31, 11, 5, 0};
inline constexpr PixelFormat rgb332{8, 8, false, true, 7, 7, 3, 5, 2, 0};
inline constexpr PixelFormat colour_mapped{8, 8, false, false, 0, 0, 0, 0, 0, 0};

}  // namespace proto::rfb
