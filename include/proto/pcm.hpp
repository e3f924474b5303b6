#pragma once

// Uncompressed sound: little-endian samples with the channels interleaved, left first.

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "proto/wire/layout.hpp"

namespace proto::pcm {

/// Numbered as in QEMU audio. Unsigned samples are silent at half scale.
enum class Sample : std::uint8_t { u8, s8, u16, s16, u32, s32 };

constexpr std::string_view name_of(Sample sample) noexcept {
  switch (sample) {
    case Sample::u8: return "U8";
    case Sample::s8: return "S8";
    case Sample::u16: return "U16";
    case Sample::s16: return "S16";
    case Sample::u32: return "U32";
    case Sample::s32: return "S32";
  }
  return {};
}

/// In bytes; 0 for a number that is no `Sample`.
constexpr std::size_t size_of(Sample sample) noexcept {
  return sample <= Sample::s32 ? std::size_t{1} << (static_cast<unsigned>(sample) / 2) : 0;
}

struct Format {
  Sample sample = Sample::s16;
  unsigned channels = 2;
  std::uint32_t rate = 44'100;  ///< Frames a second. A frame is one sample of each channel.

  constexpr std::size_t frame_size() const noexcept { return size_of(sample) * channels; }
  friend constexpr bool operator==(const Format&, const Format&) = default;
};

namespace detail {
constexpr unsigned sign_flip(Sample sample) noexcept {
  return static_cast<unsigned>(sample) % 2 == 0 ? 0x8000 : 0;
}
}  // namespace detail

/// Appends `samples` to `out`, rounded or widened to `as`, which must be a `Sample`.
constexpr void write(wire::Writer& out, std::span<const std::int16_t> samples, Sample as) noexcept {
  const std::size_t size = size_of(as);
  for (const int sample : samples) {
    const int rounded = size == 1 && sample < 0x7F80 ? sample + 0x80 : sample;
    const std::uint32_t bits = static_cast<std::uint16_t>(rounded) ^ detail::sign_flip(as);
    if (size == 1) {
      out.write(wire::u8, bits >> 8);
    } else if (size == 2) {
      out.write(wire::u16le, bits);
    } else {
      out.write(wire::u32le, bits << 16);
    }
  }
}

/// The next sample of `in`, scaled to 16 bits.
constexpr std::int16_t read(wire::Reader& in, Sample as) noexcept {
  const std::size_t size = size_of(as);
  const std::uint32_t bits = size == 1   ? std::uint32_t{in.read(wire::u8)} << 8
                             : size == 2 ? in.read(wire::u16le)
                                         : in.read(wire::u32le) >> 16;
  return static_cast<std::int16_t>(bits ^ detail::sign_flip(as));
}

/// A whole WAV file of 16-bit samples, but for the samples, which follow it.
struct WavHeader {
  /// The most that the 32-bit sizes can describe.
  static constexpr std::uint32_t max_data_size = 0xFFFF'FFFF - 36;

  std::uint16_t channels = 2;
  std::uint32_t rate = 44'100;
  std::uint32_t data_size = 0;

  static constexpr std::string_view name = "WavHeader";
  static constexpr void layout(auto& io, auto& m) {
    using namespace wire::integers;
    io.constant("RIFF", u32, 0x5249'4646);
    io.implied("riff-size", u32le, std::uint64_t{m.data_size} + 36);
    io.constant("WAVEfmt", u64, 0x5741'5645'666D'7420);
    io.constant("format-size", u32le, 16);
    io.constant("format-tag", u16le, 1);
    io.field("channels", u16le, m.channels);
    io.field("rate", u32le, m.rate);
    io.implied("bytes-per-second", u32le, std::uint64_t{m.rate} * m.channels * 2);
    io.implied("block-align", u16le, m.channels * 2);
    io.constant("bits-per-sample", u16le, 16);
    io.constant("data", u32, 0x6461'7461);
    io.field("data-size", u32le, m.data_size);
  }
};

}  // namespace proto::pcm
