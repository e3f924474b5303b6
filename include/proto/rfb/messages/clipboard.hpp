#pragma once

// Cut text, and the Extended Clipboard messages that share its type with a negative length.

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rfb/encoding.hpp"
#include "proto/rfb/messages/fields.hpp"

namespace proto::rfb {

namespace clipboard {
// Formats. Text is UTF-8 with CRLF line ends and a final NUL.
inline constexpr std::uint16_t text = 1U << 0;
inline constexpr std::uint16_t rtf = 1U << 1;
inline constexpr std::uint16_t html = 1U << 2;
inline constexpr std::uint16_t dib = 1U << 3;
inline constexpr std::uint16_t files = 1U << 4;
// Actions: the top byte of the specification's flags.
inline constexpr std::uint8_t caps = 1U << 0;
inline constexpr std::uint8_t request = 1U << 1;
inline constexpr std::uint8_t peek = 1U << 2;
inline constexpr std::uint8_t notify = 1U << 3;
inline constexpr std::uint8_t provide = 1U << 4;
}  // namespace clipboard

/// Latin-1 text with LF line ends.
template <Side From>
struct CutText {
  static constexpr std::string_view name = detail::by_side(From, "ClientCutText", "ServerCutText");
  static constexpr Side from = From;
  static constexpr std::uint8_t type = From == Side::client ? 6 : 3;
  Piece payload{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u8, type);
    io.padding(3);
    const auto size = io.length("length", u32, m.payload, &Limits::clipboard_bytes);
    io.require(size <= INT32_MAX, "length", size);
    io.sequence("text", size, m.payload);
  }
};
using ClientCutText = CutText<Side::client>;
using ServerCutText = CutText<Side::server>;

namespace detail {
/// The fields up to the flags. Returns the size of what follows them.
template <Side From>
constexpr std::size_t extended_clipboard_header(auto& io, std::size_t body_size) {
  io.constant("message-type", u8, CutText<From>::type);
  io.padding(3);
  const std::int64_t length = io.implied("length", s32, -4 - static_cast<std::int64_t>(body_size));
  io.require(length <= -4, "length", length);
  return length <= -4 ? static_cast<std::size_t>(-4 - length) : 0;
}

constexpr void clipboard_formats(auto& io, auto& formats) {
  io.padding(1);
  io.field("formats", u16, formats);
}
}  // namespace detail

/// What the sender is willing to receive.
template <Side From>
struct ClipboardCaps {
  static constexpr std::string_view name = "ClipboardCaps";
  static constexpr Side from = From;
  static constexpr Encoding extension = Encoding::extended_clipboard;
  std::uint8_t actions = clipboard::caps;
  std::uint16_t formats = 0;
  /// For each format, the most that may be provided unasked.
  List<std::uint32_t, u32> sizes{};

  static constexpr void layout(auto& io, auto& m) {
    const auto size = detail::extended_clipboard_header<From>(io, 4 * m.sizes.size());
    io.field("actions", u8, m.actions);
    io.require((m.actions & clipboard::caps) != 0, "actions", m.actions);
    detail::clipboard_formats(io, m.formats);
    io.require(size == 4 * static_cast<std::size_t>(std::popcount(m.formats)), "length", size);
    io.sequence("sizes", size / 4, m.sizes);
  }
};

/// A request, a peek or a notification.
template <Side From>
struct ClipboardAction {
  static constexpr std::string_view name = "ClipboardAction";
  static constexpr Side from = From;
  static constexpr Encoding extension = Encoding::extended_clipboard;
  std::uint8_t action = clipboard::notify;
  std::uint16_t formats = 0;

  static constexpr void layout(auto& io, auto& m) {
    const auto size = detail::extended_clipboard_header<From>(io, 0);
    io.require(size == 0, "length", size);
    io.field("action", u8, m.action);
    io.require(m.action == clipboard::request || m.action == clipboard::peek ||
                   m.action == clipboard::notify,
               "action", m.action);
    detail::clipboard_formats(io, m.formats);
  }
};

/// The clipboard's content as it travels: make the payload with `compress_clipboard`. A session
/// that has an inflater gives `ClipboardData` in its place.
template <Side From>
struct ClipboardProvide {
  static constexpr std::string_view name = "ClipboardProvide";
  static constexpr Side from = From;
  static constexpr Encoding extension = Encoding::extended_clipboard;
  std::uint16_t formats = clipboard::text;
  Piece payload{};

  static constexpr void layout(auto& io, auto& m) {
    const auto size = detail::extended_clipboard_header<From>(io, m.payload.size());
    io.constant("action", u8, clipboard::provide);
    detail::clipboard_formats(io, m.formats);
    io.sequence("compressed", size, m.payload);
  }
};

/// The inflated content of one format. It is an event, not a message.
struct ClipboardData {
  static constexpr std::string_view name = "ClipboardData";
  std::uint16_t format = 0;
  Piece payload{};

  constexpr void describe(auto& io) const {
    io.show("format", format);
    io.show("data", payload);
  }
};

/// A clipboard is being passed over, and the connection lives. Forget any unfinished
/// `ClipboardData`. It is an event.
struct ClipboardSkipped {
  static constexpr std::string_view name = "ClipboardSkipped";
  std::uint64_t size = 0;  ///< As claimed, if it is past `Limits::clipboard_bytes`.
  /// Otherwise its compressed data is cut short or corrupt, which is also a violation.
  Cause cause = Cause::over_limit;

  constexpr void describe(auto& io) const {
    cause == Cause::over_limit ? io.show("size", size) : io.show("cause", cause);
  }
};

}  // namespace proto::rfb
