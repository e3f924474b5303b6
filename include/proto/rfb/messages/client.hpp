#pragma once

// What a client sends after the handshake. `extension` names what must have been announced first.

#include <cstdint>
#include <string_view>

#include "proto/rfb/encoding.hpp"
#include "proto/rfb/messages/fields.hpp"
#include "proto/rfb/pixel_format.hpp"

namespace proto::rfb {

/// Send it with no update request outstanding, or the format of the next update is uncertain.
struct SetPixelFormat {
  static constexpr std::string_view name = "SetPixelFormat";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 0;
  PixelFormat format{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(3);
    io.field("pixel-format", m.format);
    const Error fault = m.format.fault();
    io.require(!fault, fault.field, fault.value);
  }
};

struct SetEncodings {
  static constexpr std::string_view name = "SetEncodings";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 2;
  List<Encoding, s32> encodings{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(1);
    const auto count = io.length("number-of-encodings", u16, m.encodings, &Limits::encodings);
    io.sequence("encodings", count, m.encodings);
  }
};

struct FramebufferUpdateRequest {
  static constexpr std::string_view name = "FramebufferUpdateRequest";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 3;
  bool incremental = false;
  Rect area{};  ///< It may reach past the screen.

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.field("incremental", u8, m.incremental);
    detail::area_fields(io, m.area);
  }
};

struct KeyEvent {
  static constexpr std::string_view name = "KeyEvent";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 4;
  bool down = false;
  std::uint32_t keysym = 0;

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.field("down", u8, m.down);
    io.padding(2);
    io.field("keysym", u32, m.keysym);
  }
};

struct PointerEvent {
  static constexpr std::string_view name = "PointerEvent";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 5;
  /// From bit 0: left, middle, right, wheel up, down, left and right, back, forward.
  std::uint16_t buttons = 0;
  Point position{};
  /// Not on the wire: whether ExtendedMouseButtons has been announced. Sessions set it.
  bool extended = false;

  static constexpr void layout(auto& io, auto& m) {
    constexpr unsigned marker = 0x80;
    const unsigned wanted = m.buttons;
    io.constant("message-type", u8, type);
    unsigned mask = io.implied("buttons", u8,
                               m.extended && wanted >= marker ? wanted % marker | marker : wanted);
    detail::point_fields(io, m.position);
    if (m.extended && mask >= marker) {
      mask = mask % marker + io.implied("extended-buttons", u8, wanted / marker) * marker;
    }
    io.derive(m.buttons, mask);
  }
  constexpr void describe(auto& io) const {
    io.show("buttons", buttons);
    detail::point_fields(io, position);
  }
};

struct EnableContinuousUpdates {
  static constexpr std::string_view name = "EnableContinuousUpdates";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 150;
  static constexpr Encoding extension = Encoding::continuous_updates;
  bool enable = true;
  Rect area{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.field("enable", u8, m.enable);
    detail::area_fields(io, m.area);
  }
};

struct SetDesktopSize {
  static constexpr std::string_view name = "SetDesktopSize";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t type = 251;
  static constexpr Encoding extension = Encoding::extended_desktop_size;
  Size size{};
  List<Screen> screens{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(1);
    detail::size_fields(io, m.size);
    const auto count = io.length("number-of-screens", u8, m.screens);
    io.padding(1);
    io.sequence("screens", count, m.screens);
  }
};

}  // namespace proto::rfb
