#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/pcm.hpp"
#include "proto/wire/list.hpp"

namespace proto::rdpsnd {

/// The tags that RDP peers are known to list. Any other number is allowed.
enum class FormatTag : std::uint16_t {
  pcm = 0x0001,
  ms_adpcm = 0x0002,
  ieee_float = 0x0003,
  a_law = 0x0006,
  mu_law = 0x0007,
  ima_adpcm = 0x0011,
  gsm_610 = 0x0031,
  mp3 = 0x0055,
  xrdp_opus = 0x0069,
  opus = 0x704F,
  aac = 0xA106,
};

constexpr std::string_view name_of(FormatTag tag) noexcept {
  switch (tag) {
    case FormatTag::pcm: return "PCM";
    case FormatTag::ms_adpcm: return "MS ADPCM";
    case FormatTag::ieee_float: return "IEEE float";
    case FormatTag::a_law: return "A-law";
    case FormatTag::mu_law: return "mu-law";
    case FormatTag::ima_adpcm: return "IMA ADPCM";
    case FormatTag::gsm_610: return "GSM 6.10";
    case FormatTag::mp3: return "MP3";
    case FormatTag::xrdp_opus: return "xrdp's Opus";
    case FormatTag::opus: return "Opus";
    case FormatTag::aac: return "AAC";
  }
  return {};
}

/// AUDIO_FORMAT, MS-RDPEA 2.2.2.1.1. The numbers need agree with each other only for PCM, so
/// nothing is enforced.
struct Format {
  FormatTag tag = FormatTag::pcm;
  std::uint16_t channels = 0;
  std::uint32_t rate = 0;
  std::uint32_t bytes_per_second = 0;
  std::uint16_t block_align = 0;
  std::uint16_t bits = 0;
  Bytes extra{};

  static constexpr bool variable_size = true;
  static constexpr void layout(auto& io, auto& m) {
    using namespace wire::integers;
    io.field("wFormatTag", u16le, m.tag);
    io.field("nChannels", u16le, m.channels);
    io.field("nSamplesPerSec", u32le, m.rate);
    io.field("nAvgBytesPerSec", u32le, m.bytes_per_second);
    io.field("nBlockAlign", u16le, m.block_align);
    io.field("wBitsPerSample", u16le, m.bits);
    const auto size = io.length("cbSize", u16le, m.extra);
    io.sequence("data", size, m.extra);
  }

  friend constexpr bool operator==(const Format& a, const Format& b) noexcept {
    return a.tag == b.tag && a.channels == b.channels && a.rate == b.rate &&
           a.bytes_per_second == b.bytes_per_second && a.block_align == b.block_align &&
           a.bits == b.bits && equal_in_constant_time(a.extra, b.extra);
  }
};

using FormatList = wire::List<Format>;

/// With the fields that follow from these three filled in.
constexpr Format pcm_format(std::uint32_t rate = 44'100, std::uint16_t channels = 2,
                            std::uint16_t bits = 16) noexcept {
  const auto frame_size = static_cast<std::uint16_t>(channels * (bits / 8));
  return {FormatTag::pcm, channels, rate, rate * frame_size, frame_size, bits};
}

/// Stereo at 48 kHz, one packet a block, as FreeRDP 3 takes it.
constexpr Format opus_format(std::uint32_t bits_per_second) noexcept {
  return {FormatTag::opus, 2, 48'000, bits_per_second / 8, 4, 16};
}

/// How to read the samples of `format`, if it is PCM of 8, 16 or 32 bits.
constexpr std::optional<pcm::Format> as_pcm(const Format& format) noexcept {
  if (format.tag != FormatTag::pcm || format.channels == 0 || format.rate == 0) return std::nullopt;
  switch (format.bits) {
    case 8: return pcm::Format{pcm::Sample::u8, format.channels, format.rate};
    case 16: return pcm::Format{pcm::Sample::s16, format.channels, format.rate};
    case 32: return pcm::Format{pcm::Sample::s32, format.channels, format.rate};
    default: return std::nullopt;
  }
}

/// A copy of a list of formats, extra bytes included, that outlives the message it came in.
class FormatTable {
 public:
  static constexpr std::size_t built_in_capacity = 4096;

  /// `larger_buffer`, if given, takes the place of the built-in one.
  constexpr explicit FormatTable(MutableBytes larger_buffer = {}) noexcept
      : larger_{larger_buffer} {}

  /// The bytes that `formats` takes, here as on the wire.
  static constexpr std::size_t size_of(const FormatList& formats) noexcept {
    wire::Writer counter;
    wire::Serialiser{counter}.rest({}, formats);
    return counter.size();
  }
  constexpr bool holds(const FormatList& formats) const noexcept {
    return size_of(formats) <= buffer().size();
  }

  /// Keeps as many of the first formats as fit.
  constexpr void assign(const FormatList& formats) noexcept {
    wire::Writer out{larger_.empty() ? MutableBytes{own_} : larger_};
    wire::Serialiser serialiser{out};
    std::size_t count = 0;
    for (const Format& format : formats) {
      Format::layout(serialiser, format);
      if (out.overflowed()) break;
      ++count;
    }
    count_ = count;
  }

  constexpr std::size_t size() const noexcept { return count_; }
  /// It views this table, until the next `assign`.
  constexpr FormatList list() const noexcept {
    wire::Parser<> parser{buffer()};
    return FormatList::parse(parser, count_);
  }
  constexpr std::optional<Format> at(std::size_t index) const noexcept {
    if (index >= count_) return std::nullopt;
    wire::Parser<> parser{buffer()};
    Format format;
    for (std::size_t i = 0; i <= index; ++i) Format::layout(parser, format);
    return format;
  }

 private:
  constexpr Bytes buffer() const noexcept { return larger_.empty() ? Bytes{own_} : larger_; }

  std::array<std::uint8_t, built_in_capacity> own_{};
  MutableBytes larger_;
  std::size_t count_ = 0;
};

}  // namespace proto::rdpsnd
