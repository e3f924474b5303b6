#pragma once

#include <cstdint>
#include <string_view>

#include "proto/wire/layout.hpp"

namespace proto::webm {

/// Opus counts time in samples at this rate, whatever the input's was.
inline constexpr std::uint32_t opus_rate = 48'000;

/// What a decoder must know of a mono or stereo Opus stream (RFC 7845, section 5.1).
struct OpusHead {
  std::uint8_t channels = 2;
  std::uint16_t pre_skip = 0;  ///< Samples to discard at the start.
  std::uint32_t input_rate = opus_rate;
  std::int16_t gain = 0;  ///< In 1/256 dB.

  friend constexpr bool operator==(const OpusHead&, const OpusHead&) = default;

  static constexpr std::string_view name = "OpusHead";
  static constexpr void layout(auto& io, auto& m) {
    using namespace wire::integers;
    io.constant("magic", u64, 0x4F70'7573'4865'6164);
    const auto version = io.implied("version", u8, 1);
    io.require(version < 16, "version", version);
    io.field("channels", u8, m.channels);
    io.require(m.channels == 1 || m.channels == 2, "channels", m.channels);
    io.field("pre-skip", u16le, m.pre_skip);
    io.field("input-rate", u32le, m.input_rate);
    io.field("gain", wire::Integer<std::int16_t, std::endian::little>{}, m.gain);
    io.constant("mapping-family", u8, 0);
  }
};

}  // namespace proto::webm
