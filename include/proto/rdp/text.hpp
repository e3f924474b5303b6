#pragma once

// RDP's strings are UTF-16, and its users' are UTF-8.

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/wire/reader.hpp"
#include "proto/wire/writer.hpp"

namespace proto::rdp {

/// The most UTF-16 units in a name or a password.
inline constexpr std::size_t max_text_units = 256;

/// Appends UTF-16 as UTF-8, up to its first NUL. That takes at most half as many bytes again.
constexpr void write_utf8(wire::Writer& out, Bytes utf16) noexcept {
  wire::Reader in{utf16};
  while (std::uint32_t point = in.read(wire::u16le)) {
    wire::Reader ahead = in;
    if (const std::uint32_t low = ahead.read(wire::u16le);
        point >> 10 == 0x36 && low >> 10 == 0x37) {
      point = 0x10000 + ((point & 0x3FF) << 10 | (low & 0x3FF));
      in = ahead;
    }
    if (point >> 11 == 0x1B) point = 0xFFFD;  // Half a pair.
    int tail = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
    out.write(wire::u8, tail == 0 ? point : 0xFF80U >> tail | point >> (6 * tail));
    while (tail-- > 0) out.write(wire::u8, 0x80 | (point >> (6 * tail) & 0x3F));
  }
}

/// A string of the wire as UTF-8, up to its first NUL or `max_text_units`.
class Utf8 {
 public:
  /// Unless `wide`, the bytes are in an unknown code page, and are kept as they are.
  constexpr explicit Utf8(Bytes bytes, bool wide = true) noexcept {
    bytes = up_to(bytes, max_text_units * 2);
    wire::Writer out{bytes_};
    if (wide) write_utf8(out, bytes);
    for (std::size_t i = 0; !wide && i < bytes.size() && bytes[i] != 0; ++i)
      out.write(wire::u8, bytes[i]);
    size_ = out.size();
  }

  /// It lives as long as this object.
  constexpr Text text() const noexcept { return Text{Bytes{bytes_}.first(size_)}; }

 private:
  std::array<std::uint8_t, max_text_units * 3> bytes_{};
  std::size_t size_ = 0;
};

/// Writes `text` into `buffer` as UTF-16, with no terminator. It must be UTF-8 with no NUL.
constexpr Result<MutableBytes> to_utf16(Text text, MutableBytes buffer) noexcept {
  constexpr std::array<std::uint32_t, 4> least{1, 0x80, 0x800, 0x10000};
  wire::Reader in{text.bytes()};
  wire::Writer out{buffer};
  while (!in.rest().empty()) {
    const std::size_t start = in.position();
    const std::uint32_t lead = in.read(wire::u8);
    const unsigned tail = lead < 0x80 ? 0 : lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
    bool valid = lead < 0x80 || (lead >= 0xC0 && lead < 0xF8);
    std::uint32_t point = tail == 0 ? lead : lead & 0x3FU >> tail;
    for (unsigned i = 0; i < tail; ++i) {
      const std::uint32_t next = in.read(wire::u8);
      valid = valid && next >> 6 == 2;
      point = point << 6 | (next & 0x3F);
    }
    if (!valid || point < least[tail] || point > 0x10FFFF || point >> 11 == 0x1B) {
      return Error{Cause::invalid_value, {}, "UTF-8", 0, start};
    }
    if (point >= 0x10000) out.write(wire::u16le, 0xD800 | (point - 0x10000) >> 10);
    out.write(wire::u16le, point >= 0x10000 ? 0xDC00 | (point & 0x3FF) : point);
  }
  return out.result();
}

}  // namespace proto::rdp
