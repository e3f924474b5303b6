#pragma once

// QEMU's extensions: keys by position, and uncompressed sound.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rfb/encoding.hpp"
#include "proto/rfb/messages/fields.hpp"

namespace proto::rfb {

inline constexpr std::uint8_t qemu_message_type = 255;

struct QemuKeyEvent {
  static constexpr std::string_view name = "QemuKeyEvent";
  static constexpr Side from = Side::client;
  static constexpr std::uint8_t subtype = 0;
  static constexpr Encoding extension = Encoding::qemu_key;
  bool down = false;
  std::uint32_t keysym = 0;    ///< 0 if unknown.
  std::uint32_t scancode = 0;  ///< XT, with an E0 prefix as bit 7.

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, qemu_message_type);
    io.constant("submessage-type", u8, subtype);
    io.field("down", u16, m.down);
    io.field("keysym", u32, m.keysym);
    io.field("scancode", u32, m.scancode);
  }
};

/// The specification leaves the byte order open. QEMU and TigerVNC use little-endian.
enum class SampleFormat : std::uint8_t {
  unsigned8,
  signed8,
  unsigned16,
  signed16,
  unsigned32,
  signed32
};

constexpr std::string_view name_of(SampleFormat format) noexcept {
  constexpr std::array<std::string_view, 6> names{"U8", "S8", "U16", "S16", "U32", "S32"};
  const auto index = static_cast<std::size_t>(format);
  return index < names.size() ? names[index] : std::string_view{};
}

namespace detail {
inline constexpr std::uint8_t qemu_audio_subtype = 1;
/// In both directions, operations 0 and 1 switch the sound and operation 2 has a body.
inline constexpr std::uint16_t qemu_audio_body_operation = 2;

constexpr void qemu_audio_header(auto& io) {
  io.constant("message-type", u8, qemu_message_type);
  io.constant("submessage-type", u8, qemu_audio_subtype);
}
}  // namespace detail

/// From the client, asks for sound or for no more. From the server, begins or ends a stream.
template <Side From>
struct QemuAudioSwitch {
  static constexpr std::string_view name =
      detail::by_side(From, "QemuAudioEnable", "QemuAudioState");
  static constexpr Side from = From;
  static constexpr Encoding extension = Encoding::qemu_audio;
  bool on = true;

  static constexpr void layout(auto& io, auto& m) {
    constexpr int on_operation = From == Side::client ? 0 : 1;
    detail::qemu_audio_header(io);
    const auto operation = io.implied("operation", u16, m.on ? on_operation : 1 - on_operation);
    io.require(operation <= 1, "operation", operation);
    io.derive(m.on, operation == on_operation);
  }
  constexpr void describe(auto& io) const { io.show("on", on); }
};
using QemuAudioEnable = QemuAudioSwitch<Side::client>;
using QemuAudioState = QemuAudioSwitch<Side::server>;

/// Values are not judged here, so that a server can decline them and keep the connection.
struct QemuAudioFormat {
  static constexpr std::string_view name = "QemuAudioFormat";
  static constexpr Side from = Side::client;
  static constexpr Encoding extension = Encoding::qemu_audio;
  SampleFormat sample_format = SampleFormat::signed16;
  std::uint8_t channels = 2;
  std::uint32_t frequency = 44100;

  static constexpr void layout(auto& io, auto& m) {
    detail::qemu_audio_header(io);
    io.constant("operation", u16, detail::qemu_audio_body_operation);
    io.field("sample-format", u8, m.sample_format);
    io.field("channels", u8, m.channels);
    io.field("frequency", u32, m.frequency);
  }
};

struct QemuAudioData {
  static constexpr std::string_view name = "QemuAudioData";
  static constexpr Side from = Side::server;
  static constexpr Encoding extension = Encoding::qemu_audio;
  Piece payload{};

  static constexpr void layout(auto& io, auto& m) {
    detail::qemu_audio_header(io);
    io.constant("operation", u16, detail::qemu_audio_body_operation);
    io.sequence("samples", io.length("length", u32, m.payload, &Limits::audio_bytes), m.payload);
  }
};

}  // namespace proto::rfb
