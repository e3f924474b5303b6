#pragma once

// The PDUs of MS-RDPEA section 2.2, with its names for their fields. Each is one channel message
// or, on the UDP path, one datagram.

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <variant>

#include "proto/rdpsnd/format.hpp"
#include "proto/wire/session.hpp"

namespace proto::rdpsnd {

using namespace wire::integers;

inline constexpr std::string_view dynamic_channel_name = "AUDIO_PLAYBACK_DVC";
inline constexpr std::string_view channel_name = "rdpsnd";
inline constexpr std::size_t header_size = 4;
/// A buffer of this size holds any channel message, or a WaveInfo with its Wave.
inline constexpr std::size_t max_message_size = header_size + 0xFFFF + 4;

/// The least version, of the lower side, that has each feature. Any number is a version.
namespace since {
inline constexpr std::uint16_t udp_fragments = 5;
inline constexpr std::uint16_t signature = 5;
inline constexpr std::uint16_t quality_mode = 6;
inline constexpr std::uint16_t wave2 = 8;
}  // namespace since
inline constexpr std::uint16_t latest_version = 8;

/// The bits of `ClientFormats::flags`.
namespace capability {
inline constexpr std::uint32_t alive = 1;  ///< Without it the client takes no audio.
inline constexpr std::uint32_t volume = 2;
inline constexpr std::uint32_t pitch = 4;
}  // namespace capability

struct Limits {
  std::uint32_t formats = 128;  ///< In either side's list.
};

namespace detail {

constexpr void pdu(auto& io, std::uint8_t type, auto body) {
  io.constant("msgType", u8, type);
  io.padding(1);
  io.sized("BodySize", u16le, body);
}

/// What every block of audio starts with.
constexpr void block_fields(auto& io, auto& m) {
  io.field("wTimeStamp", u16le, m.timestamp);
  io.field("wFormatNo", u16le, m.format_index);
  io.field("cBlockNo", u8, m.block);
  io.padding(3);
}

}  // namespace detail

/// The server's offer, and the client's choice from it.
template <Side From>
struct Formats {
  /// The first four mean something only from the client.
  std::uint32_t flags = From == Side::client ? capability::alive : 0;
  std::uint32_t volume = 0;  ///< The left channel is in the low half.
  std::uint32_t pitch = 0;
  std::uint16_t udp_port = 0;
  std::uint8_t last_block = 0;  ///< From the server: the number before its first block's.
  std::uint16_t version = latest_version;
  FormatList formats{};

  static constexpr std::string_view name = From == Side::client ? "ClientFormats" : "ServerFormats";
  static constexpr Side sender = From;
  static constexpr std::uint8_t type = 0x07;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("dwFlags", u32le, m.flags);
      io.field("dwVolume", u32le, m.volume);
      io.field("dwPitch", u32le, m.pitch);
      io.field("wDGramPort", u16, m.udp_port);
      const auto count = io.length("wNumberOfFormats", u16le, m.formats, &Limits::formats);
      io.field("cLastBlockConfirmed", u8, m.last_block);
      io.field("wVersion", u16le, m.version);
      io.padding(1);
      io.sequence("sndFormats", count, m.formats);
    });
  }
};
using ServerFormats = Formats<Side::server>;
using ClientFormats = Formats<Side::client>;

enum class Quality : std::uint16_t { dynamic, medium, high };

constexpr std::string_view name_of(Quality quality) noexcept {
  switch (quality) {
    case Quality::dynamic: return "dynamic";
    case Quality::medium: return "medium";
    case Quality::high: return "high";
  }
  return {};
}

struct QualityMode {
  Quality quality = Quality::dynamic;

  static constexpr std::string_view name = "QualityMode";
  static constexpr Side sender = Side::client;
  static constexpr std::uint8_t type = 0x0C;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("wQualityMode", u16le, m.quality);
      io.padding(2);
    });
  }
};

struct Training {
  std::uint16_t timestamp = 0;
  std::uint16_t pack_size = 0;
  Bytes filler{};

  /// What MS-RDPEA puts in `pack_size`. xrdp and FreeRDP each put something else there.
  constexpr std::size_t proper_pack_size() const noexcept {
    return filler.empty() ? 0 : header_size + 4 + filler.size();
  }

  static constexpr std::string_view name = "Training";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x06;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("wTimeStamp", u16le, m.timestamp);
      io.field("wPackSize", u16le, m.pack_size);
      io.rest("data", m.filler);
    });
  }
};

/// Repeats both numbers of a `Training`.
struct TrainingConfirm {
  std::uint16_t timestamp = 0;
  std::uint16_t pack_size = 0;

  friend constexpr bool operator==(const TrainingConfirm&, const TrainingConfirm&) = default;

  static constexpr std::string_view name = "TrainingConfirm";
  static constexpr Side sender = Side::client;
  static constexpr std::uint8_t type = 0x06;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("wTimeStamp", u16le, m.timestamp);
      io.field("wPackSize", u16le, m.pack_size);
    });
  }
};

/// The first half of a block. Its BodySize counts the audio of the `Wave` that must come next.
struct WaveInfo {
  static constexpr std::size_t min_audio_size = 4;
  static constexpr std::size_t max_audio_size = 0xFFFF - 8;

  std::uint16_t timestamp = 0;
  std::uint16_t format_index = 0;  ///< Into the client's list, here and in every other block.
  std::uint8_t block = 0;
  std::array<std::uint8_t, 4> head{};  ///< The first four bytes of the audio.
  /// Of all the audio, which is also the size of the `Wave`.
  std::uint16_t audio_size = min_audio_size;

  static constexpr std::string_view name = "WaveInfo";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x02;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("msgType", u8, type);
    io.padding(1);
    const std::uint16_t size = io.implied("BodySize", u16le, m.audio_size + 8);
    io.require(size >= min_audio_size + 8, "BodySize", size);
    io.derive(m.audio_size, size - 8);
    detail::block_fields(io, m);
    io.field("Data", m.head);
  }
  constexpr void describe(auto& io) const {
    layout(io, *this);
    io.field("audio-size", u16le, audio_size);
  }
};

/// The second half of a block. It has no header, and is known only by following a `WaveInfo`.
struct Wave {
  Bytes tail{};  ///< The audio from its fifth byte on.

  static constexpr std::string_view name = "Wave";
  static constexpr Side sender = Side::server;
  static constexpr void layout(auto& io, auto& m) {
    io.padding(4);
    io.rest("data", m.tail);
  }
};

struct Wave2 {
  static constexpr std::size_t max_audio_size = 0xFFFF - 12;

  std::uint16_t timestamp = 0;
  std::uint16_t format_index = 0;
  std::uint8_t block = 0;
  std::uint32_t capture_time = 0;  ///< In milliseconds, by the server's clock.
  Bytes audio{};

  static constexpr std::string_view name = "Wave2";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x0D;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      detail::block_fields(io, m);
      io.field("dwAudioTimeStamp", u32le, m.capture_time);
      io.rest("Data", m.audio);
    });
  }
};

struct WaveConfirm {
  std::uint16_t timestamp = 0;  ///< The block's, plus the milliseconds that the client held it.
  std::uint8_t block = 0;

  static constexpr std::string_view name = "WaveConfirm";
  static constexpr Side sender = Side::client;
  static constexpr std::uint8_t type = 0x05;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("wTimeStamp", u16le, m.timestamp);
      io.field("cConfirmedBlockNo", u8, m.block);
      io.padding(1);
    });
  }
};

/// The client may let go of its device. Audio can start again after a new offer.
struct Close {
  static constexpr std::string_view name = "Close";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x01;
  static constexpr void layout(auto& io, auto& /*m*/) {
    detail::pdu(io, type, [] {});
  }
};

struct Volume {
  static constexpr std::uint16_t full = 0xFFFF;

  std::uint16_t left = full;
  std::uint16_t right = full;

  static constexpr std::string_view name = "Volume";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x03;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.field("left", u16le, m.left);
      io.field("right", u16le, m.right);
    });
  }
};

/// Clients must ignore it.
struct Pitch {
  std::uint32_t pitch = 0x0001'0000;  ///< A factor, with 16 bits after the point.

  static constexpr std::string_view name = "Pitch";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x04;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] { io.field("Pitch", u32le, m.pitch); });
  }
};

/// Seeds the cipher and the signatures of the UDP path.
struct CryptKey {
  std::array<std::uint8_t, 32> seed{};

  static constexpr std::string_view name = "CryptKey";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x08;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      io.padding(4);
      io.field("Seed", m.seed);
    });
  }
};

/// A block in one datagram.
struct WaveEncrypt {
  std::uint16_t timestamp = 0;
  std::uint16_t format_index = 0;
  std::uint8_t block = 0;
  /// Not on the wire: it follows from the versions, so set it before parsing.
  bool has_signature = true;
  std::array<std::uint8_t, 8> signature{};
  Bytes encrypted{};

  static constexpr std::string_view name = "WaveEncrypt";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x09;
  static constexpr void layout(auto& io, auto& m) {
    detail::pdu(io, type, [&] {
      detail::block_fields(io, m);
      if (m.has_signature) io.field("signature", m.signature);
      io.rest("data", m.encrypted);
    });
  }
};

/// A fragment of a block, to the end of its datagram. Joined, a block's fragments are a signature
/// of 8 bytes and then the audio.
struct UdpWave {
  std::uint8_t block = 0;
  std::uint16_t fragment = 0;  ///< At most 0x7FFF.
  Bytes data{};

  static constexpr std::string_view name = "UdpWave";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x0A;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("Type", u8, type);
    io.field("cBlockNo", u8, m.block);
    io.require(m.fragment < 0x8000, "cFragNo", m.fragment);
    // The top bit of the first byte says that a second follows.
    int number = io.implied("cFragNo", u8, m.fragment < 0x80 ? m.fragment : 0x80 | m.fragment >> 8);
    if (number >= 0x80)
      number = (number & 0x7F) << 8 | io.implied("cFragNo", u8, m.fragment & 0xFF);
    io.derive(m.fragment, number);
    io.rest("Data", m.data);
  }
  constexpr void describe(auto& io) const {
    io.field("cBlockNo", u8, block);
    io.field("cFragNo", u16, fragment);
    io.rest("Data", data);
  }
};

struct UdpWaveLast {
  std::uint16_t total_size = 0;  ///< Of all the block's fragments.
  std::uint16_t timestamp = 0;
  std::uint16_t format_index = 0;
  std::uint8_t block = 0;
  Bytes data{};

  static constexpr std::string_view name = "UdpWaveLast";
  static constexpr Side sender = Side::server;
  static constexpr std::uint8_t type = 0x0B;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("Type", u8, type);
    io.field("wTotalSize", u16le, m.total_size);
    detail::block_fields(io, m);
    io.rest("AudioFragData", m.data);
  }
};

/// A type that MS-RDPEA does not give its sender, such as xrdp's for microphones.
struct Unknown {
  std::uint8_t type = 0;
  Bytes body{};

  static constexpr std::string_view name = "Unknown";
  static constexpr void layout(auto& io, auto& m) {
    io.field("msgType", u8, m.type);
    io.padding(1);
    io.sized("BodySize", u16le, [&] { io.rest("body", m.body); });
  }
};

using Message = std::variant<Unknown, ServerFormats, ClientFormats, QualityMode, Training,
                             TrainingConfirm, WaveInfo, Wave, Wave2, WaveConfirm, Close, Volume,
                             Pitch, CryptKey, WaveEncrypt, UdpWave, UdpWaveLast>;

template <class M, Side From>
concept SentBy = std::is_same_v<M, Unknown> || M::sender == From;

constexpr std::string_view name_of(const Message& message) noexcept {
  return std::visit([](const auto& m) { return m.name; }, message);
}

}  // namespace proto::rdpsnd
