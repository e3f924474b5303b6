#pragma once

// RDP 8's bulk compression, in which a server's graphics travel (MS-RDPEGFX 2.2.5 and 3.1.9.1).

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <initializer_list>

#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp::graphics {

namespace detail {

struct Code {
  std::uint32_t bits = 0;
  int length = 0;
};

/// A distance is written as the code of its class, and then its offset within that.
struct DistanceClass {
  Code code;
  int offset_bits;
};
inline constexpr std::array<DistanceClass, 10> distance_classes{{{{0b10001, 5}, 5},
                                                                 {{0b10010, 5}, 7},
                                                                 {{0b10011, 5}, 9},
                                                                 {{0b10100, 5}, 10},
                                                                 {{0b10101, 5}, 12},
                                                                 {{0b101100, 6}, 14},
                                                                 {{0b101101, 6}, 15},
                                                                 {{0b1011100, 7}, 18},
                                                                 {{0b1011101, 7}, 20},
                                                                 {{0b10111100, 8}, 20}}};

/// A byte is a zero bit and itself, but for 25 that must take their shorter codes.
inline constexpr std::array<Code, 256> literal_codes = [] {
  std::array<Code, 256> codes{};
  for (std::uint32_t byte = 0; byte < codes.size(); ++byte) codes[byte] = {byte, 9};
  const auto assign = [&](Code code, std::initializer_list<std::size_t> bytes) {
    for (const std::size_t byte : bytes) codes[byte] = {code.bits++, code.length};
  };
  assign({0b11000, 5}, {0, 1});
  assign({0b110100, 6}, {2, 3, 0xFF});
  assign({0b1101110, 7},
         {4, 5, 6, 7, 8, 9, 0xA, 0xB, 0x3A, 0x3B, 0x3C, 0x3D, 0x3E, 0x3F, 0x40, 0x80});
  assign({0b11111100, 8}, {0xC, 0x38, 0x39, 0x66});
  return codes;
}();

class BitWriter {
 public:
  constexpr explicit BitWriter(wire::Writer& out) noexcept : out_{out} {}

  constexpr void put(Code code) noexcept {
    held_ = held_ << code.length | code.bits;
    for (count_ += code.length; count_ >= 8; count_ -= 8) out_.write(u8, held_ >> (count_ - 8));
  }
  /// Fills the last byte, and adds the count of bits that this took.
  constexpr void finish() noexcept {
    const int unused = -count_ & 7;
    put({0, unused});
    out_.write(u8, unused);
  }

 private:
  wire::Writer& out_;
  std::uint64_t held_ = 0;
  int count_ = 0;
};

}  // namespace detail

/// It finds repeats in the last megabyte or two of all that it has been given, so a letter that was
/// sent lately costs a few bytes a row. It takes 2.6 MB in place.
class Compressor {
 public:
  static constexpr std::size_t max_segment = 0xFFFF;

  /// The most that `compress` writes for so many bytes.
  static constexpr std::size_t room_for(std::size_t size) noexcept {
    return size + 7 + 5 * (size / max_segment + 1);
  }

  /// One message of the channel. With too little room it changes nothing. Data that is compressed
  /// already is not worth a `search`.
  Result<MutableBytes> compress(Bytes messages, MutableBytes buffer, bool search = true) noexcept {
    if (buffer.size() < room_for(messages.size())) {
      return Error{
          Cause::no_room, "Compressor", {}, static_cast<std::int64_t>(room_for(messages.size()))};
    }
    wire::Writer out{buffer};
    if (messages.size() <= max_segment) {
      out.write(u8, 0xE0);
      write_segment(out, messages, search);
      return out.result();
    }
    out.write(u8, 0xE1);
    out.write(u16le, (messages.size() + max_segment - 1) / max_segment);
    out.write(u32le, messages.size());
    for (Bytes segment; !(segment = up_to(messages, max_segment)).empty();
         messages = messages.subspan(segment.size())) {
      wire::Serialiser{out}.sized("size", u32le, [&] { write_segment(out, segment, search); });
    }
    return out.result();
  }

 private:
  static constexpr std::size_t kept = 1 << 20;
  static constexpr int hash_bits = 16;
  static constexpr std::uint8_t rdp_8 = 0x04, compressed = 0x20;
  /// One pixel, and four. The longer finds letters, and the shorter colours.
  static constexpr std::size_t short_key = 4, long_key = 16;
  using Table = std::array<std::uint32_t, std::size_t{1} << hash_bits>;

  struct Match {
    std::size_t distance = 0;
    std::size_t length = 0;
  };

  void write_segment(wire::Writer& out, Bytes data, bool search) noexcept {
    if (end_ + data.size() > history_.size()) forget_oldest();
    const std::size_t start = end_;
    copy_bytes(data, history_.data() + start);
    end_ += data.size();
    if (search && !data.empty()) {
      wire::Writer trial{out.room().subspan(1, data.size() - 1)};
      write_tokens(trial, start);
      if (!trial.overflowed()) {
        out.write(u8, rdp_8 | compressed);
        return out.advance(trial.size());
      }
    }
    out.write(u8, rdp_8);
    out.write(data);
  }

  void forget_oldest() noexcept {
    const auto dropped = static_cast<std::uint32_t>(end_ - kept);
    std::memmove(history_.data(), history_.data() + dropped, kept);
    end_ = kept;
    for (Table* table : {&short_places_, &long_places_}) {
      for (std::uint32_t& place : *table) place = place > dropped ? place - dropped : 0;
    }
  }

  std::uint64_t word_at(std::size_t place) const noexcept {
    std::uint64_t word = 0;
    std::memcpy(&word, history_.data() + place, sizeof word);
    return word;
  }

  /// Tries the last place that had this key, and makes `at` the last.
  Match try_key(Table& table, std::uint64_t key, std::size_t at) noexcept {
    std::uint32_t& entry =
        table[static_cast<std::size_t>(key * 0x9E37'79B9'7F4A'7C15 >> (64 - hash_bits))];
    const std::size_t from = entry;
    entry = static_cast<std::uint32_t>(at);
    if (from >= at) return {};
    std::size_t length = 0;
    while (at + length + 8 <= end_ && word_at(from + length) == word_at(at + length)) length += 8;
    while (at + length < end_ && history_[from + length] == history_[at + length]) ++length;
    return {at - from, length};
  }

  Match find(std::size_t at) noexcept {
    if (at + long_key > end_) return {};
    const Match near = try_key(short_places_, u32le.load(&history_[at]), at);
    const Match far = try_key(long_places_, word_at(at) ^ std::rotl(word_at(at + 8), 29) * 31, at);
    return far.length > near.length ? far : near;
  }

  void write_tokens(wire::Writer& out, std::size_t at) noexcept {
    detail::BitWriter bits{out};
    while (at < end_ && !out.overflowed()) {
      const Match match = find(at);
      if (match.length < short_key) {
        bits.put(detail::literal_codes[history_[at++]]);
        continue;
      }
      auto offset = static_cast<std::uint32_t>(match.distance);
      const detail::DistanceClass* range = detail::distance_classes.data();
      for (; offset >> range->offset_bits != 0; ++range) offset -= 1U << range->offset_bits;
      bits.put(range->code);
      bits.put({offset, range->offset_bits});
      // A length of 2^n + m is n - 1 ones, a zero, and m in n bits.
      const int n = static_cast<int>(std::bit_width(match.length)) - 1;
      bits.put({(1U << n) - 2, n});
      bits.put({static_cast<std::uint32_t>(match.length) - (1U << n), n});
      at += match.length;
    }
    bits.finish();
  }

  std::array<std::uint8_t, 2 * kept> history_{};
  std::size_t end_ = 0;
  Table short_places_{};
  Table long_places_{};
};

}  // namespace proto::rdp::graphics
