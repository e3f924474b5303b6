#pragma once

// What a server of selkies-project/selkies sends in WebSocket mode.

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/selkies/common_messages.hpp"
#include "proto/wire/list.hpp"

namespace proto::selkies::upstream {

/// One Opus packet of 48 kHz stereo, maybe with copies of earlier ones as in RFC 2198.
struct Audio {
  Bytes opus{};
  /// One for each copy: 8 bits of type, 14 of time offset and 10 of length. The members after
  /// this are on the wire only if there are any.
  wire::List<std::uint32_t, wire::u32> headers{};
  std::uint32_t time = 0;
  std::uint8_t payload_type = 0;
  Bytes copies{};

  static constexpr std::string_view name = "Audio";
  static constexpr std::uint8_t type = 1;
  static constexpr void layout(auto& io, auto& m) {
    if (const std::size_t count = io.length("redundancy", wire::u8, m.headers); count > 0) {
      io.field("time", wire::u32, m.time);
      io.sequence("headers", count, m.headers);
      io.field("payload-type", wire::u8, m.payload_type);
      std::size_t size = 0;
      for (const std::uint32_t header : m.headers) size += header & 0x3FF;
      io.sequence("copies", size, m.copies);
    }
    io.rest("opus", m.opus);
  }
};

struct JpegStripe {
  std::uint16_t frame_id = 0;
  std::uint16_t y = 0;
  Bytes jpeg{};

  static constexpr std::string_view name = "JpegStripe";
  static constexpr std::uint8_t type = 3;
  static constexpr void layout(auto& io, auto& m) {
    io.padding(1);
    io.field("frame-id", wire::u16, m.frame_id);
    io.field("y", wire::u16, m.y);
    io.rest("jpeg", m.jpeg);
  }
};

/// Each `y` is a stream of its own, which starts with a key frame. One may be the whole picture.
struct H264Stripe {
  std::uint8_t frame_type = 0;
  std::uint16_t frame_id = 0;
  std::uint16_t y = 0;
  std::uint16_t width = 0;
  std::uint16_t height = 0;
  Bytes annex_b{};

  static constexpr std::uint8_t key_frame_type = 1;
  constexpr bool key_frame() const noexcept { return frame_type == key_frame_type; }

  static constexpr std::string_view name = "H264Stripe";
  static constexpr std::uint8_t type = 4;
  static constexpr void layout(auto& io, auto& m) {
    io.field("frame-type", wire::u8, m.frame_type);
    io.field("frame-id", wire::u16, m.frame_id);
    io.field("y", wire::u16, m.y);
    io.field("width", wire::u16, m.width);
    io.require(m.width > 0, "width", m.width);
    io.field("height", wire::u16, m.height);
    io.require(m.height > 0, "height", m.height);
    io.rest("annex-b", m.annex_b);
  }
};

/// A text message in gzip form, from either side, once the server has echoed `Compression`.
struct Compressed {
  Bytes gzip{};

  static constexpr std::string_view name = "Compressed";
  static constexpr std::uint8_t type = 5;
  static constexpr void layout(auto& io, auto& m) { io.rest("gzip", m.gzip); }
};

/// The client's offer, and the server's echo if it agrees.
struct Compression {
  bool enabled = false;

  static constexpr std::string_view name = "Compression", tag = "_gz";
  static constexpr void layout(auto& io, auto& m) { io.field("enabled", csv::number, m.enabled); }
};

/// `websockets`, before which a client handles no picture, sound or JSON.
struct Mode {
  Text mode{};

  static constexpr std::string_view name = "Mode", tag = "MODE";
  static constexpr void layout(auto& io, auto& m) {
    io.field("mode", csv::remainder_after_space, m.mode);
  }
};

/// A bare JSON object with a `type`, such as `server_settings` or `stream_resolution`.
struct Notice {
  Text json{};

  static constexpr std::string_view name = "Notice", tag = "";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::bare_json, m.json); }
};

struct System {
  Text json{};

  static constexpr std::string_view name = "System", tag = "system";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

struct ClipboardBinary {
  Text mime_type{};
  Base64 data{};

  static constexpr std::string_view name = "ClipboardBinary", tag = "clipboard_binary";
  static constexpr void layout(auto& io, auto& m) {
    io.field("mime-type", csv::word, m.mime_type);
    io.field("data", csv::encoded, m.data);
  }
};

/// The clipboard that follows answers this request, and is no new copy.
struct ClipboardReply {
  Text request{};

  static constexpr std::string_view name = "ClipboardReply", tag = "clipboard_reply";
  static constexpr void layout(auto& io, auto& m) { io.field("request", csv::word, m.request); }
};

/// The server is about to close, and the client should not come back.
struct Kill {
  Text reason{};

  static constexpr std::string_view name = "Kill", tag = "KILL";
  static constexpr void layout(auto& io, auto& m) {
    io.field("reason", csv::remainder_after_space, m.reason);
  }
};

struct AuthSuccess {
  Text json{};

  static constexpr std::string_view name = "AuthSuccess", tag = "AUTH_SUCCESS";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

/// Every H.264 stream starts again.
struct PipelineResetting {
  Text display{};

  static constexpr std::string_view name = "PipelineResetting", tag = "PIPELINE_RESETTING";
  static constexpr void layout(auto& io, auto& m) {
    io.field("display", csv::remainder_after_space, m.display);
  }
};

struct DisplayConfig {
  Text json{};

  static constexpr std::string_view name = "DisplayConfig", tag = "DISPLAY_CONFIG_UPDATE";
  static constexpr void layout(auto& io, auto& m) { io.field("json", csv::json, m.json); }
};

struct VideoStarted : NoFields {
  static constexpr std::string_view name = "VideoStarted", tag = "VIDEO_STARTED";
};

struct VideoStopped : NoFields {
  static constexpr std::string_view name = "VideoStopped", tag = "VIDEO_STOPPED";
};

struct AudioStarted : NoFields {
  static constexpr std::string_view name = "AudioStarted", tag = "AUDIO_STARTED";
};

struct AudioStopped : NoFields {
  static constexpr std::string_view name = "AudioStopped", tag = "AUDIO_STOPPED";
};

struct AudioDisabled : NoFields {
  static constexpr std::string_view name = "AudioDisabled", tag = "AUDIO_DISABLED";
};

struct MicrophoneDisabled : NoFields {
  static constexpr std::string_view name = "MicrophoneDisabled", tag = "MICROPHONE_DISABLED";
};

/// `Stats` and `Ping` are deskproto's additions, from the document's dialect.
using FromServer =
    std::variant<H264Stripe, JpegStripe, Audio, Compressed, Cursor, Notice, Mode, System, Clipboard,
                 ClipboardStart, ClipboardData, ClipboardFinish, ClipboardBinary, ClipboardReply,
                 Kill, AuthSuccess, PipelineResetting, DisplayConfig, VideoStarted, VideoStopped,
                 AudioStarted, AudioStopped, AudioDisabled, MicrophoneDisabled, Compression, Stats,
                 Ping>;

}  // namespace proto::selkies::upstream
