#pragma once

// Input events (MS-RDPBCGR 2.2.8.1). Each has two spellings: `layout` is the slow path's, after
// the time and `type`; `fast_layout` starts with a byte that holds `fast_type` and five flags.

#include <cstdint>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

/// A key by its place on the keyboard, in scancode set 1.
struct KeyEvent {
  std::uint8_t scancode = 0;
  bool down = false;
  bool extended = false;      ///< Has the prefix E0.
  bool pause_prefix = false;  ///< Has the prefix E1: Pause is this with 1D, and then 45.

  static constexpr std::string_view name = "KeyEvent";
  static constexpr Layer layer = Layer::input;
  static constexpr std::uint16_t type = 4;
  static constexpr std::uint8_t fast_type = 0;
  static constexpr void layout(auto& io, auto& m) {
    flags(io, m, u16le, 0x8000, 0x100, 0x200);
    io.field("scancode", u8, m.scancode);
    io.padding(3);
  }
  static constexpr void fast_layout(auto& io, auto& m) {
    flags(io, m, u8, 1, 2, 4);
    io.field("scancode", u8, m.scancode);
  }
  constexpr void describe(auto& io) const {
    io.show("scancode", scancode);
    io.show("down", down);
    io.show("extended", extended);
    io.show("pause-prefix", pause_prefix);
  }

 private:
  static constexpr void flags(auto& io, auto& m, auto spelling, unsigned up, unsigned e0,
                              unsigned e1) {
    using namespace detail;
    const unsigned word =
        io.implied("flags", spelling,
                   bit_if(!m.down, up) | bit_if(m.extended, e0) | bit_if(m.pause_prefix, e1));
    derive_flag(io, m.down, ~word, up);
    derive_flag(io, m.extended, word, e0);
    derive_flag(io, m.pause_prefix, word, e1);
  }
};

struct UnicodeEvent {
  std::uint16_t unit = 0;  ///< Of UTF-16.
  bool down = false;

  static constexpr std::string_view name = "UnicodeEvent";
  static constexpr Layer layer = Layer::input;
  static constexpr std::uint16_t type = 5;
  static constexpr std::uint8_t fast_type = 4;
  static constexpr void layout(auto& io, auto& m) {
    io.derive(m.down, (io.implied("flags", u16le, m.down ? 0 : 0x8000) & 0x8000) == 0);
    io.field("unit", u16le, m.unit);
    io.padding(2);
  }
  static constexpr void fast_layout(auto& io, auto& m) {
    io.derive(m.down, (io.implied("flags", u8, fast_type << 5 | (m.down ? 0 : 1)) & 1) == 0);
    io.field("unit", u16le, m.unit);
  }
  constexpr void describe(auto& io) const {
    io.show("unit", unit);
    io.show("down", down);
  }
};

/// With `wheel` or `sideways_wheel`, the position and the other flags mean nothing.
struct PointerEvent {
  static constexpr std::uint16_t wheel = 0x0200;
  static constexpr std::uint16_t sideways_wheel = 0x0400;
  static constexpr std::uint16_t move = 0x0800;
  static constexpr std::uint16_t left = 0x1000;
  static constexpr std::uint16_t right = 0x2000;
  static constexpr std::uint16_t middle = 0x4000;
  static constexpr std::uint16_t down = 0x8000;  ///< Without it, the buttons named were released.
  static constexpr int notch = 120;

  std::uint16_t flags = move;
  std::uint16_t x = 0;
  std::uint16_t y = 0;

  /// How far a wheel turned, up or to the right.
  constexpr int rotation() const noexcept { return (flags & 0xFF) - (flags & 0x100); }

  static constexpr std::string_view name = "PointerEvent";
  static constexpr Layer layer = Layer::input;
  static constexpr std::uint16_t type = 0x8001;
  static constexpr std::uint8_t fast_type = 1;
  static constexpr void layout(auto& io, auto& m) {
    io.field("flags", u16le, m.flags);
    io.field("x", u16le, m.x);
    io.field("y", u16le, m.y);
  }
  static constexpr void fast_layout(auto& io, auto& m) {
    io.implied("header", u8, fast_type << 5);
    layout(io, m);
  }
};

struct ExtendedPointerEvent {
  static constexpr std::uint16_t back = 1;
  static constexpr std::uint16_t forward = 2;
  static constexpr std::uint16_t down = PointerEvent::down;

  std::uint16_t flags = 0;
  std::uint16_t x = 0;
  std::uint16_t y = 0;

  static constexpr std::string_view name = "ExtendedPointerEvent";
  static constexpr Layer layer = Layer::input;
  static constexpr std::uint16_t type = 0x8002;
  static constexpr std::uint8_t fast_type = 2;
  static constexpr void layout(auto& io, auto& m) { PointerEvent::layout(io, m); }
  static constexpr void fast_layout(auto& io, auto& m) {
    io.implied("header", u8, fast_type << 5);
    layout(io, m);
  }
};

/// The Synchronize event: these locks are on, and every key is up.
struct LockKeys {
  static constexpr std::uint8_t scroll = 1;
  static constexpr std::uint8_t num = 2;
  static constexpr std::uint8_t caps = 4;

  std::uint8_t locks = 0;

  static constexpr std::string_view name = "LockKeys";
  static constexpr Layer layer = Layer::input;
  static constexpr std::uint16_t type = 0;
  static constexpr std::uint8_t fast_type = 3;
  static constexpr void layout(auto& io, auto& m) {
    io.padding(2);
    io.field("locks", u32le, m.locks);
  }
  static constexpr void fast_layout(auto& io, auto& m) {
    io.derive(m.locks, io.implied("locks", u8, fast_type << 5 | (m.locks & 0x1F)) & 0x1F);
  }
};

}  // namespace proto::rdp
