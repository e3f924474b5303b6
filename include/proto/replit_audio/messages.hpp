#pragma once

// The Replit audio extension of RFB, as rfbproxy and its noVNC client speak it. Their README draws
// the two Start Continuous Updates messages with other sub-types; on the wire both are 2.

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/wire/layout.hpp"
#include "proto/wire/list.hpp"

namespace proto::replit_audio {

using namespace wire::integers;

/// The RFB message type, in both directions.
inline constexpr std::uint8_t message_type = 245;

enum class Codec : std::uint16_t { opus_webm = 0, mp3 = 1 };

constexpr std::string_view name_of(Codec codec) noexcept {
  switch (codec) {
    case Codec::opus_webm: return "Opus in WebM";
    case Codec::mp3: return "MP3";
  }
  return {};
}

namespace detail {

constexpr void header(auto& io, std::uint8_t subtype) {
  io.constant("message-type", u8, message_type);
  io.constant("submessage-type", u8, subtype);
}

constexpr void header(auto& io, std::uint8_t subtype, std::uint16_t payload_length) {
  header(io, subtype);
  io.constant("payload-length", u16, payload_length);
}

}  // namespace detail

/// The body of the pseudo-rectangle with which a server offers sound.
struct Announcement {
  std::uint16_t version = 0;
  wire::List<Codec, u16> codecs{};

  static constexpr std::string_view name = "ReplitAudioAnnouncement";
  static constexpr void layout(auto& io, auto& m) {
    io.field("version", u16, m.version);
    const auto count = io.length("number-of-codecs", u16, m.codecs);
    io.sequence("codecs", count, m.codecs);
  }
};

// From the client.

/// Starts an encoder, or stops it. Any values parse: the answer to bad ones is an `EncoderStatus`.
struct StartEncoder {
  bool enabled = false;
  std::uint8_t channels = 0;
  Codec codec = Codec::opus_webm;
  std::uint16_t rate = 0;  ///< In one of two units: see `bits_per_second`.

  /// Peers disagree on the unit, but their values do not overlap: up to 512 is kbit/s, and
  /// anything more is bytes a second.
  constexpr std::uint32_t bits_per_second() const noexcept {
    return std::uint32_t{rate} * (rate <= 512 ? 1000U : 8U);
  }
  friend constexpr bool operator==(const StartEncoder&, const StartEncoder&) = default;

  static constexpr std::string_view name = "ReplitAudioStartEncoder";
  static constexpr std::uint8_t subtype = 0;
  static constexpr void layout(auto& io, auto& m) {
    detail::header(io, subtype, 6);
    io.field("enabled", u8, m.enabled);
    io.field("channels", u8, m.channels);
    io.field("codec", u16, m.codec);
    io.field("rate", u16, m.rate);
  }
};

/// Asks for one `Frame`.
struct FrameRequest {
  static constexpr std::string_view name = "ReplitAudioFrameRequest";
  static constexpr std::uint8_t subtype = 1;
  static constexpr void layout(auto& io, auto& /*m*/) { detail::header(io, subtype, 0); }
};

/// Asks for every `Frame`, until the encoder is stopped.
struct StartContinuous {
  static constexpr std::string_view name = "ReplitAudioStartContinuous";
  static constexpr std::uint8_t subtype = 2;
  static constexpr void layout(auto& io, auto& /*m*/) { detail::header(io, subtype, 0); }
};

// From the server.

/// The answer to each `StartEncoder`: whether an encoder is now running.
struct EncoderStatus {
  bool enabled = false;

  static constexpr std::string_view name = "ReplitAudioEncoderStatus";
  static constexpr std::uint8_t subtype = 0;
  static constexpr void layout(auto& io, auto& m) {
    detail::header(io, subtype, 1);
    io.field("enabled", u8, m.enabled);
  }
};

/// The next bytes of the encoder's stream.
struct Frame {
  static constexpr std::uint32_t max_timestamp = 0x7FFF'FFFF;
  static constexpr std::size_t max_payload = 0xFFFF - 4;

  bool key_frame = false;       ///< A decoder can start here.
  std::uint32_t timestamp = 0;  ///< Milliseconds since the encoder's first frame.
  Piece payload{};

  static constexpr std::string_view name = "ReplitAudioFrame";
  static constexpr std::uint8_t subtype = 1;
  static constexpr void layout(auto& io, auto& m) {
    constexpr std::uint32_t key_bit = max_timestamp + 1;
    detail::header(io, subtype);
    const std::size_t length = io.implied("payload-length", u16, 4 + m.payload.size());
    io.require(length >= 4, "payload-length", length);
    io.require(m.timestamp <= max_timestamp, "timestamp", m.timestamp);
    const auto stamp = io.implied("timestamp", u32, (m.key_frame ? key_bit : 0) | m.timestamp);
    io.derive(m.key_frame, (stamp & key_bit) != 0);
    io.derive(m.timestamp, stamp & max_timestamp);
    io.sequence("data", length >= 4 ? length - 4 : 0, m.payload);
  }
  constexpr void describe(auto& io) const {
    io.show("key-frame", key_frame);
    io.show("timestamp", timestamp);
    io.show("data", payload);
  }
};

/// The answer to each `StartContinuous` and, with `enabled` false, the notice that a stream ended.
struct ContinuousStatus {
  bool enabled = false;

  static constexpr std::string_view name = "ReplitAudioContinuousStatus";
  static constexpr std::uint8_t subtype = 2;
  static constexpr void layout(auto& io, auto& m) {
    detail::header(io, subtype, 1);
    io.field("enabled", u8, m.enabled);
  }
};

}  // namespace proto::replit_audio
