#pragma once

// The messages that the document's dialect and the upstream one spell alike.

#include <cstdint>
#include <string_view>

#include "proto/selkies/spellings.hpp"

namespace proto::selkies {

struct NoFields {
  static constexpr void layout(auto& /*io*/, auto& /*m*/) {}
};

/// The JSON's keys differ between the dialects.
struct Cursor {
  Text json{};

  static constexpr std::string_view name = "Cursor", tag = "cursor";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

/// UTF-8 text, whole.
struct Clipboard {
  Base64 data{};

  static constexpr std::string_view name = "Clipboard", tag = "clipboard";
  static constexpr void layout(auto& io, auto& m) { io.field("data", csv::encoded, m.data); }
};

/// Begins a clipboard in chunks, and abandons an unfinished one.
struct ClipboardStart {
  Text mime_type{};
  std::uint32_t total = 0;  ///< In bytes, once decoded.

  static constexpr std::string_view name = "ClipboardStart", tag = "clipboard_start";
  static constexpr void layout(auto& io, auto& m) {
    io.field("mime-type", csv::word, m.mime_type);
    io.field("total", csv::number, m.total);
  }
};

/// Each chunk is encoded by itself.
struct ClipboardData {
  Base64 data{};

  static constexpr std::string_view name = "ClipboardData", tag = "clipboard_data";
  static constexpr void layout(auto& io, auto& m) { io.field("data", csv::encoded, m.data); }
};

struct ClipboardFinish : NoFields {
  static constexpr std::string_view name = "ClipboardFinish", tag = "clipboard_finish";
};

struct Stats {
  Text json{};

  static constexpr std::string_view name = "Stats", tag = "stats";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

struct Ping {
  Decimal timestamp{};  ///< Unix time, in seconds.

  static constexpr std::string_view name = "Ping", tag = "ping";
  static constexpr void layout(auto& io, auto& m) { io.field("timestamp", csv::real, m.timestamp); }
};

struct Pong {
  Decimal timestamp{};  ///< The ping's.

  static constexpr std::string_view name = "Pong", tag = "pong";
  static constexpr void layout(auto& io, auto& m) { io.field("timestamp", csv::real, m.timestamp); }
};

/// Asks for a screen of this size.
struct Resize {
  std::uint16_t width = 0;
  std::uint16_t height = 0;
  Text display{};

  static constexpr std::string_view name = "Resize", tag = "r";
  static constexpr void layout(auto& io, auto& m) {
    io.field("width", csv::number_before_x, m.width);
    io.require(m.width > 0, "width", m.width);
    io.field("height", csv::number_after_x, m.height);
    io.require(m.height > 0, "height", m.height);
    io.field("display", csv::optional_word, m.display);
  }
};

struct ReleaseKeys : NoFields {
  static constexpr std::string_view name = "ReleaseKeys", tag = "kr";
};

struct StartVideo : NoFields {
  static constexpr std::string_view name = "StartVideo", tag = "START_VIDEO";
};

struct StopVideo : NoFields {
  static constexpr std::string_view name = "StopVideo", tag = "STOP_VIDEO";
};

struct StartAudio : NoFields {
  static constexpr std::string_view name = "StartAudio", tag = "START_AUDIO";
};

struct StopAudio : NoFields {
  static constexpr std::string_view name = "StopAudio", tag = "STOP_AUDIO";
};

}  // namespace proto::selkies
