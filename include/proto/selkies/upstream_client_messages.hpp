#pragma once

// What a client of selkies-project/selkies sends in WebSocket mode.

#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/selkies/upstream_server_messages.hpp"

namespace proto::selkies::upstream {

struct Settings {
  Text json{};

  static constexpr std::string_view name = "Settings", tag = "SETTINGS";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

struct KeyDown {
  std::uint32_t keysym = 0;

  static constexpr std::string_view name = "KeyDown", tag = "kd";
  static constexpr void layout(auto& io, auto& m) { io.field("keysym", csv::number, m.keysym); }
};

struct KeyUp {
  std::uint32_t keysym = 0;

  static constexpr std::string_view name = "KeyUp", tag = "ku";
  static constexpr void layout(auto& io, auto& m) { io.field("keysym", csv::number, m.keysym); }
};

/// The keys that are still down, so that a server can let go of those whose release was lost.
struct KeysHeld {
  Text keysyms{};  ///< In decimal, with commas between.

  /// Calls `visit(std::uint32_t)` for each, and says whether all were numbers.
  template <class Visitor>
  constexpr bool for_each(Visitor&& visit) const {
    for (Bytes rest = keysyms.bytes(); !rest.empty();) {
      const Bytes item = csv::before(rest, ',');
      std::uint32_t keysym = 0;
      if (!csv::Number::read(item, keysym)) return false;
      visit(keysym);
      rest = rest.subspan(up_to(rest, item.size() + 1).size());
    }
    return true;
  }

  static constexpr std::string_view name = "KeysHeld", tag = "kh";
  static constexpr void layout(auto& io, auto& m) {
    io.field("keysyms", csv::remainder, m.keysyms);
    io.require(m.for_each([](std::uint32_t /*keysym*/) {}), "keysyms", 0);
  }
};

/// `ButtonMask` makes sense of `mask` and `clicks`.
struct PointerMove {
  std::int32_t x = 0;
  std::int32_t y = 0;
  std::uint8_t mask = 0;
  std::uint32_t clicks = 0;

  static constexpr std::string_view name = "PointerMove", tag = "m";
  static constexpr void layout(auto& io, auto& m) {
    io.field("x", csv::number, m.x);
    io.field("y", csv::number, m.y);
    io.field("mask", csv::number, m.mask);
    io.field("clicks", csv::number, m.clicks);
  }
};

struct PointerMoveBy {
  std::int32_t dx = 0;
  std::int32_t dy = 0;
  std::uint8_t mask = 0;
  std::uint32_t clicks = 0;

  static constexpr std::string_view name = "PointerMoveBy", tag = "m2";
  static constexpr void layout(auto& io, auto& m) {
    io.field("dx", csv::number, m.dx);
    io.field("dy", csv::number, m.dy);
    io.field("mask", csv::number, m.mask);
    io.field("clicks", csv::number, m.clicks);
  }
};

struct Scaling {
  Decimal dpi{};

  static constexpr std::string_view name = "Scaling", tag = "s";
  static constexpr void layout(auto& io, auto& m) { io.field("dpi", csv::real, m.dpi); }
};

struct PointerVisible {
  bool visible = false;

  static constexpr std::string_view name = "PointerVisible", tag = "p";
  static constexpr void layout(auto& io, auto& m) { io.field("visible", csv::number, m.visible); }
};

struct NativeCursor {
  bool enabled = false;

  static constexpr std::string_view name = "NativeCursor", tag = "SET_NATIVE_CURSOR_RENDERING";
  static constexpr void layout(auto& io, auto& m) { io.field("enabled", csv::number, m.enabled); }
};

/// Answered with `ClipboardReply` and then the clipboard, even an empty one.
struct ReadClipboard : NoFields {
  static constexpr std::string_view name = "ReadClipboard", tag = "cr";
};

struct RequestClipboard : NoFields {
  static constexpr std::string_view name = "RequestClipboard", tag = "REQUEST_CLIPBOARD";
};

struct SetClipboard {
  Base64 data{};

  static constexpr std::string_view name = "SetClipboard", tag = "cw";
  static constexpr void layout(auto& io, auto& m) { io.field("data", csv::encoded, m.data); }
};

struct TextStart {
  Text transfer{};
  std::uint32_t total = 0;  ///< In bytes, once decoded.

  static constexpr std::string_view name = "TextStart", tag = "cws";
  static constexpr void layout(auto& io, auto& m) {
    io.field("transfer", csv::word, m.transfer);
    io.field("total", csv::number, m.total);
  }
};

struct TextData {
  Text transfer{};
  Base64 data{};

  static constexpr std::string_view name = "TextData", tag = "cwd";
  static constexpr void layout(auto& io, auto& m) {
    io.field("transfer", csv::word, m.transfer);
    io.field("data", csv::encoded, m.data);
  }
};

struct TextEnd {
  Text transfer{};

  static constexpr std::string_view name = "TextEnd", tag = "cwe";
  static constexpr void layout(auto& io, auto& m) { io.field("transfer", csv::word, m.transfer); }
};

struct SetBinaryClipboard {
  Text mime_type{};
  Base64 data{};

  static constexpr std::string_view name = "SetBinaryClipboard", tag = "cb";
  static constexpr void layout(auto& io, auto& m) {
    io.field("mime-type", csv::word, m.mime_type);
    io.field("data", csv::encoded, m.data);
  }
};

struct BinaryStart {
  Text transfer{};
  Text mime_type{};
  std::uint32_t total = 0;

  static constexpr std::string_view name = "BinaryStart", tag = "cbs";
  static constexpr void layout(auto& io, auto& m) {
    io.field("transfer", csv::word, m.transfer);
    io.field("mime-type", csv::word, m.mime_type);
    io.field("total", csv::number, m.total);
  }
};

struct BinaryData {
  Text transfer{};
  Base64 data{};

  static constexpr std::string_view name = "BinaryData", tag = "cbd";
  static constexpr void layout(auto& io, auto& m) {
    io.field("transfer", csv::word, m.transfer);
    io.field("data", csv::encoded, m.data);
  }
};

struct BinaryEnd {
  Text transfer{};

  static constexpr std::string_view name = "BinaryEnd", tag = "cbe";
  static constexpr void layout(auto& io, auto& m) { io.field("transfer", csv::word, m.transfer); }
};

/// Covers all frames up to this one.
struct FrameAck {
  std::uint16_t frame_id = 0;

  static constexpr std::string_view name = "FrameAck", tag = "CLIENT_FRAME_ACK";
  static constexpr void layout(auto& io, auto& m) {
    io.field("frame-id", csv::number_after_space, m.frame_id);
  }
};

struct RequestKeyFrame : NoFields {
  static constexpr std::string_view name = "RequestKeyFrame", tag = "REQUEST_KEYFRAME";
};

struct Gamepad {
  Text fields{};

  static constexpr std::string_view name = "Gamepad", tag = "js";
  static constexpr void layout(auto& io, auto& m) { io.field("fields", csv::remainder, m.fields); }
};

/// Asks the server to run a command line. Nothing in deskproto does.
struct Command {
  Text command{};

  static constexpr std::string_view name = "Command", tag = "cmd";
  static constexpr void layout(auto& io, auto& m) {
    io.field("command", csv::remainder, m.command);
  }
};

struct Microphone {
  Bytes data{};

  static constexpr std::string_view name = "Microphone";
  static constexpr std::uint8_t type = 2;
  static constexpr void layout(auto& io, auto& m) { io.rest("data", m.data); }
};

using FromClient =
    std::variant<PointerMove, PointerMoveBy, FrameAck, KeyDown, KeyUp, KeysHeld, ReleaseKeys,
                 Settings, Resize, Scaling, PointerVisible, NativeCursor, ReadClipboard,
                 RequestClipboard, SetClipboard, TextStart, TextData, TextEnd, SetBinaryClipboard,
                 BinaryStart, BinaryData, BinaryEnd, StartVideo, StopVideo, StartAudio, StopAudio,
                 RequestKeyFrame, Gamepad, Command, Microphone, Compression, Compressed, Pong>;

}  // namespace proto::selkies::upstream
