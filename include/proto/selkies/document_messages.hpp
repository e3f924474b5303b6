#pragma once

// The WebSocket mode of the Selkies protocol document, version 1.0. All of it is text.

#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/selkies/common_messages.hpp"

namespace proto::selkies::document {

/// Rows of the picture, at its full width.
struct Stripe {
  std::uint32_t y = 0;
  std::uint32_t height = 0;
  Base64 jpeg{};

  static constexpr std::string_view name = "Stripe", tag = "s";
  static constexpr void layout(auto& io, auto& m) {
    io.field("y", csv::number, m.y);
    io.field("height", csv::number, m.height);
    io.require(m.height > 0, "height", m.height);
    io.field("jpeg", csv::encoded, m.jpeg);
  }
};

struct Audio {
  Base64 opus{};

  static constexpr std::string_view name = "Audio", tag = "a";
  static constexpr void layout(auto& io, auto& m) { io.field("opus", csv::encoded, m.opus); }
};

struct Resolution {
  std::uint16_t width = 0;
  std::uint16_t height = 0;

  static constexpr std::string_view name = "Resolution", tag = "system,resolution";
  static constexpr void layout(auto& io, auto& m) {
    io.field("width", csv::number_before_x, m.width);
    io.require(m.width > 0, "width", m.width);
    io.field("height", csv::number_after_x, m.height);
    io.require(m.height > 0, "height", m.height);
  }
};

struct Framerate {
  std::uint32_t fps = 0;

  static constexpr std::string_view name = "Framerate", tag = "system,framerate";
  static constexpr void layout(auto& io, auto& m) { io.field("fps", csv::number, m.fps); }
};

struct Encoder {
  Text encoder{};

  static constexpr std::string_view name = "Encoder", tag = "system,encoder";
  static constexpr void layout(auto& io, auto& m) { io.field("encoder", csv::word, m.encoder); }
};

struct Bitrate {
  std::uint32_t kbps = 0;

  static constexpr std::string_view name = "Bitrate", tag = "system,bitrate";
  static constexpr void layout(auto& io, auto& m) { io.field("kbps", csv::number, m.kbps); }
};

struct Latency {
  std::uint32_t milliseconds = 0;  ///< The round trip.

  static constexpr std::string_view name = "Latency", tag = "system,latency";
  static constexpr void layout(auto& io, auto& m) {
    io.field("milliseconds", csv::number, m.milliseconds);
  }
};

struct UiConfig {
  Text json{};

  static constexpr std::string_view name = "UiConfig", tag = "system,ui_config";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

struct Reload : NoFields {
  static constexpr std::string_view name = "Reload", tag = "system,reload";
};

using FromServer =
    std::variant<Stripe, Audio, Cursor, Clipboard, ClipboardStart, ClipboardData, ClipboardFinish,
                 Resolution, Framerate, Encoder, Bitrate, Latency, UiConfig, Reload, Stats, Ping>;

struct PointerMove {
  std::int32_t x = 0;
  std::int32_t y = 0;

  static constexpr std::string_view name = "PointerMove", tag = "m";
  static constexpr void layout(auto& io, auto& m) {
    io.field("x", csv::number, m.x);
    io.field("y", csv::number, m.y);
  }
};

struct Button {
  std::uint8_t button = 0;  ///< As X counts: 1 left, 2 middle, 3 right.
  bool pressed = false;

  static constexpr std::string_view name = "Button", tag = "b";
  static constexpr void layout(auto& io, auto& m) {
    io.field("button", csv::number, m.button);
    io.require(m.button > 0, "button", m.button);
    io.field("pressed", csv::number, m.pressed);
  }
};

/// Positive is right and down. See `WheelTravel`.
struct Wheel {
  std::int32_t dx = 0;
  std::int32_t dy = 0;

  static constexpr std::string_view name = "Wheel", tag = "w";
  static constexpr void layout(auto& io, auto& m) {
    io.field("dx", csv::number, m.dx);
    io.field("dy", csv::number, m.dy);
  }
};

struct Key {
  std::uint32_t keysym = 0;
  bool pressed = false;

  static constexpr std::string_view name = "Key", tag = "k";
  static constexpr void layout(auto& io, auto& m) {
    io.field("keysym", csv::number, m.keysym);
    io.field("pressed", csv::number, m.pressed);
  }
};

struct SetClipboard {
  Base64 data{};

  static constexpr std::string_view name = "SetClipboard", tag = "c";
  static constexpr void layout(auto& io, auto& m) { io.field("data", csv::encoded, m.data); }
};

enum class Action : std::uint8_t { cycle_decoder, toggle_keyboard, full_refresh, stats };

constexpr std::string_view name_of(Action action) noexcept {
  switch (action) {
    case Action::cycle_decoder: return "cycleDecoder";
    case Action::toggle_keyboard: return "toggleKeyboard";
    case Action::full_refresh: return "requestFullRefresh";
    case Action::stats: return "requestStats";
  }
  return {};
}

struct Request {
  Action action{};

  static constexpr std::string_view name = "Request", tag = "_r";
  static constexpr void layout(auto& io, auto& m) { io.field("action", csv::named, m.action); }
};

struct PointerMoveBy {
  std::int32_t dx = 0;
  std::int32_t dy = 0;

  static constexpr std::string_view name = "PointerMoveBy", tag = "m2";
  static constexpr void layout(auto& io, auto& m) {
    io.field("dx", csv::number, m.dx);
    io.field("dy", csv::number, m.dy);
  }
};

/// The document ends at `Request`. The rest are deskproto's additions, which any other server of
/// this dialect logs and skips.
using FromClient =
    std::variant<PointerMove, Button, Wheel, Key, SetClipboard, Pong, Request, PointerMoveBy,
                 Resize, ReleaseKeys, StartVideo, StopVideo, StartAudio, StopAudio, ClipboardStart,
                 ClipboardData, ClipboardFinish>;

}  // namespace proto::selkies::document
