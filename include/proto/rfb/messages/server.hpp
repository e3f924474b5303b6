#pragma once

// What a server sends after the handshake. `extension` names what the client must have listed.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rfb/encoding.hpp"
#include "proto/rfb/messages/fields.hpp"

namespace proto::rfb {

/// The start of an update. Rectangles follow, then `UpdateEnd`. To send one, see `UpdateWriter`.
struct FramebufferUpdate {
  static constexpr std::string_view name = "FramebufferUpdate";
  static constexpr std::uint8_t type = 0;
  std::uint16_t rectangles = 0;  ///< At most: LastRect ends an update early.

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(1);
    io.field("rectangles", u16, m.rectangles);
  }
};

struct Colour {
  std::uint16_t red = 0;
  std::uint16_t green = 0;
  std::uint16_t blue = 0;

  constexpr Pixel pixel() const noexcept { return rgb(red / 256U, green / 256U, blue / 256U); }

  static constexpr void layout(auto& io, auto& m) {
    io.field("red", u16, m.red);
    io.field("green", u16, m.green);
    io.field("blue", u16, m.blue);
  }
  friend constexpr bool operator==(Colour, Colour) = default;
};

/// A session gives a long list as several events of up to 256 colours.
struct SetColourMapEntries {
  static constexpr std::string_view name = "SetColourMapEntries";
  static constexpr Side from = Side::server;
  static constexpr std::uint8_t type = 1;
  std::uint16_t first = 0;
  List<Colour> colours{};

  /// The fields before the colours. Returns their count.
  static constexpr std::size_t header(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(1);
    io.field("first-colour", u16, m.first);
    const auto count = io.length("number-of-colours", u16, m.colours);
    io.require(m.first + count <= 65536, "number-of-colours", count);
    return count;
  }
  static constexpr void layout(auto& io, auto& m) {
    io.sequence("colours", header(io, m), m.colours);
  }
};

/// The map that our encoders assume for a colour-mapped client: an index is an `rgb332` pixel.
inline constexpr std::array<Colour, 256> standard_colour_map = [] {
  const auto scale = [](std::size_t value, std::size_t max) {
    return static_cast<std::uint16_t>((value * 255 + max / 2) / max * 257);
  };
  std::array<Colour, 256> map{};
  for (std::size_t i = 0; i < map.size(); ++i) {
    map[i] = {scale(i >> 5, 7), scale(i >> 2 & 7, 7), scale(i & 3, 3)};
  }
  return map;
}();

struct Bell {
  static constexpr std::string_view name = "Bell";
  static constexpr Side from = Side::server;
  static constexpr std::uint8_t type = 2;

  static constexpr void layout(auto& io, auto& /*m*/) { io.constant("message-type", u8, type); }
};

/// Announces the extension, and later confirms each disable.
struct EndOfContinuousUpdates {
  static constexpr std::string_view name = "EndOfContinuousUpdates";
  static constexpr Side from = Side::server;
  static constexpr std::uint8_t type = 150;
  static constexpr Encoding extension = Encoding::continuous_updates;

  static constexpr void layout(auto& io, auto& /*m*/) { io.constant("message-type", u8, type); }
};

}  // namespace proto::rfb
