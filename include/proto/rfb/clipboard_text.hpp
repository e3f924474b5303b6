#pragma once

// Between UTF-8 with LF line ends, as a program would keep a clipboard, and its two forms on the
// wire. Each function appends to a Writer; one with no buffer counts the room that is needed.

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/detail/encodings/compressor.hpp"

namespace proto::rfb {

namespace detail {
/// Calls `visit(byte)` for the text up to any NUL, with CRLF and a lone CR as LF.
template <class Visitor>
constexpr void for_each_text_byte(Bytes text, Visitor visit) noexcept {
  std::uint8_t previous = 0;
  for (const std::uint8_t byte : text) {
    if (byte == 0) return;
    if (byte != '\n' || previous != '\r') visit(byte == '\r' ? std::uint8_t{'\n'} : byte);
    previous = byte;
  }
}
}  // namespace detail

/// From the Latin-1 of `CutText`.
constexpr void from_cut_text(wire::Writer& out, Bytes latin1) noexcept {
  detail::for_each_text_byte(latin1, [&](unsigned byte) {
    if (byte >= 0x80) out.write(u8, 0xC0 | byte >> 6);
    out.write(u8, byte >= 0x80 ? byte & 0xBF : byte);
  });
}

/// To the Latin-1 of `CutText`. A character that it lacks, or a stray byte, becomes `?`.
constexpr void to_cut_text(wire::Writer& out, Bytes utf8) noexcept {
  unsigned lead = 0;  // Of the sequence under way, if any.
  const auto abandon = [&] {
    if (lead != 0) out.write(u8, '?');
    lead = 0;
  };
  int awaited = 0;
  detail::for_each_text_byte(utf8, [&](unsigned byte) {
    if (lead == 0 || byte >> 6 != 2) {
      abandon();
      if (byte < 0xC0) return out.write(u8, byte < 0x80 ? byte : '?');
      lead = byte;
      awaited = byte < 0xE0 ? 1 : byte < 0xF0 ? 2 : 3;
    } else if (--awaited == 0) {
      out.write(u8, lead == 0xC2 || lead == 0xC3 ? (lead & 3) << 6 | (byte & 0x3F) : '?');
      lead = 0;
    }
  });
  abandon();
}

/// From the text format of `ClipboardData`.
constexpr void from_clipboard_text(wire::Writer& out, Bytes text) noexcept {
  detail::for_each_text_byte(text, [&](unsigned byte) { out.write(u8, byte); });
}

/// To the text format of Extended Clipboard, for `compress_clipboard`.
constexpr void to_clipboard_text(wire::Writer& out, Bytes utf8) noexcept {
  detail::for_each_text_byte(utf8, [&](unsigned byte) {
    if (byte == '\n') out.write(u8, '\r');
    out.write(u8, byte);
  });
  out.write(u8, 0);
}

/// The payload of a `ClipboardProvide`: one item of `contents` for each format, lowest bit first.
/// The sizes plus a quarter plus 1 KiB is room enough. The stream is flushed and not finished,
/// which is how noVNC and TigerVNC send it.
inline Result<MutableBytes> compress_clipboard(Deflater& deflater, std::span<const Bytes> contents,
                                               MutableBytes buffer, int level = 2) noexcept {
  wire::Writer out{buffer};
  detail::Compressor compressor{deflater, out};
  deflater.reset(level);
  out.write(detail::zlib_header);
  for (const Bytes content : contents) {
    if (!u32.holds(content.size())) return Error{Cause::over_limit, "ClipboardProvide", "size"};
    std::array<std::uint8_t, u32.size> size{};
    u32.store(size.data(), static_cast<std::uint32_t>(content.size()));
    compressor.write(size);
    compressor.write(content);
  }
  compressor.flush();
  if (compressor.failed()) return Error{Cause::unsupported, "ClipboardProvide", "the codec failed"};
  return out.result();
}

}  // namespace proto::rfb
