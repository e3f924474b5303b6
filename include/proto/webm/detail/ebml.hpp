#pragma once

// EBML (RFC 8794), and the Matroska elements (RFC 9559) that a stream of Opus packets needs.

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/wire/reader.hpp"
#include "proto/wire/writer.hpp"

namespace proto::webm::detail::ebml {

enum class Id : std::uint32_t {
  root = 0,
  header = 0x1A45'DFA3,
  version = 0x4286,
  read_version = 0x42F7,
  max_id_length = 0x42F2,
  max_size_length = 0x42F3,
  doc_type = 0x4282,
  doc_type_version = 0x4287,
  doc_type_read_version = 0x4285,
  segment = 0x1853'8067,
  info = 0x1549'A966,
  timestamp_scale = 0x2A'D7B1,
  muxing_app = 0x4D80,
  writing_app = 0x5741,
  tracks = 0x1654'AE6B,
  track_entry = 0xAE,
  track_number = 0xD7,
  track_uid = 0x73C5,
  track_type = 0x83,
  flag_lacing = 0x9C,
  codec_id = 0x86,
  codec_private = 0x63A2,
  codec_delay = 0x56AA,
  seek_pre_roll = 0x56BB,
  audio = 0xE1,
  sampling_frequency = 0xB5,
  channels = 0x9F,
  cluster = 0x1F43'B675,
  timestamp = 0xE7,
  simple_block = 0xA3,
  block_group = 0xA0,
  block = 0xA1,
};

/// The size of an element that lasts until one comes that cannot be its child.
inline constexpr std::uint64_t unknown_size = UINT64_MAX;

/// An unsigned integer that fills `bytes`, of which there are at most eight.
constexpr std::uint64_t unsigned_of(Bytes bytes) noexcept {
  std::uint64_t value = 0;
  for (const std::uint8_t byte : bytes) value = value << 8 | byte;
  return value;
}

/// A variable-length integer with its marker bit, whose place says how long it is.
constexpr std::uint64_t read_marked(wire::Reader& in, std::string_view field,
                                    int max_length) noexcept {
  if (!in.has(1)) return 0;
  const int length = std::countl_zero(in.rest()[0]) + 1;
  if (length > max_length) in.fail(Cause::invalid_value, field, in.read(wire::u8));
  return unsigned_of(in.take(static_cast<std::size_t>(length)));
}

constexpr Id read_id(wire::Reader& in) noexcept {
  return static_cast<Id>(read_marked(in, "element id", 4));
}

/// A size or a track number. All ones is `unknown_size`.
constexpr std::uint64_t read_size(wire::Reader& in, std::string_view field) noexcept {
  const std::uint64_t marked = read_marked(in, field, 8);
  const std::uint64_t marker = std::bit_floor(marked);
  return marked - marker == marker - 1 ? unknown_size : marked - marker;
}

constexpr std::size_t width_of(std::uint64_t value) noexcept {
  return (static_cast<std::size_t>(std::bit_width(value | 1)) + 7) / 8;
}

constexpr void write_unsigned(wire::Writer& out, std::uint64_t value) noexcept {
  for (std::size_t i = width_of(value); i-- > 0;) out.write(wire::u8, value >> (8 * i));
}

constexpr void write_start(wire::Writer& out, Id id, std::uint64_t size) noexcept {
  write_unsigned(out, static_cast<std::uint32_t>(id));
  if (size == unknown_size) {
    out.write(wire::u64, 0x01FF'FFFF'FFFF'FFFF);
    return;
  }
  std::uint64_t marker = 0x80;
  while (size >= marker - 1) marker <<= 7;
  write_unsigned(out, marker | size);
}

/// An element whose content is what `content(Writer&)` writes. It is called twice.
template <class Content>
constexpr void write_element(wire::Writer& out, Id id, Content content) noexcept {
  wire::Writer counter;
  content(counter);
  write_start(out, id, counter.size());
  content(out);
}

constexpr void write_number(wire::Writer& out, Id id, std::uint64_t value) noexcept {
  write_start(out, id, width_of(value));
  write_unsigned(out, value);
}

constexpr void write_string(wire::Writer& out, Id id, std::string_view text) noexcept {
  write_start(out, id, text.size());
  for (const char letter : text) out.write(wire::u8, letter);
}

}  // namespace proto::webm::detail::ebml
