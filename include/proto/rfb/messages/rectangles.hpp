#pragma once

// The parts of an update. Each has an `encoding`, and each layout starts with the rectangle's
// header, whose four numbers a pseudo-encoding uses in its own way.

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/replit_audio/messages.hpp"
#include "proto/rfb/encoding.hpp"
#include "proto/rfb/messages/fields.hpp"
#include "proto/rfb/pixel_format.hpp"

namespace proto::rfb {

struct RectangleHeader {
  static constexpr std::string_view name = "Rectangle";
  static constexpr std::size_t wire_size = 12;
  Rect area{};
  Encoding encoding{};

  static constexpr void layout(auto& io, auto& m) {
    detail::area_fields(io, m.area);
    io.field("encoding", s32, m.encoding);
  }
};

/// How a Tight or TightPNG rectangle is compressed.
enum class TightMethod : std::uint8_t { none, fill, copy, palette, gradient, jpeg, png };

constexpr std::string_view name_of(TightMethod method) noexcept {
  switch (method) {
    case TightMethod::none: return "none";
    case TightMethod::fill: return "fill";
    case TightMethod::copy: return "copy";
    case TightMethod::palette: return "palette";
    case TightMethod::gradient: return "gradient";
    case TightMethod::jpeg: return "jpeg";
    case TightMethod::png: return "png";
  }
  return {};
}

/// Pixels have been decoded into the framebuffer. It is an event, not a message.
struct Rectangle {
  static constexpr std::string_view name = "Rectangle";
  Rect area{};
  Encoding encoding{};
  TightMethod method = TightMethod::none;
  std::uint64_t wire_bytes = 0;  ///< After the header.

  constexpr bool lossy() const noexcept {
    return encoding == Encoding::jpeg || method == TightMethod::jpeg;
  }
  constexpr void describe(auto& io) const {
    RectangleHeader::layout(io, *this);
    if (method != TightMethod::none) io.show("method", method);
    io.show("bytes", wire_bytes);
  }
};

/// As an event, it has been applied to the framebuffer.
struct CopyRect {
  static constexpr std::string_view name = "CopyRect";
  static constexpr Encoding encoding = Encoding::copy_rect;
  Rect area{};
  Point source{};

  static constexpr void layout(auto& io, auto& m) {
    detail::area_fields(io, m.area);
    io.constant("encoding", s32, encoding);
    io.field("source-x", u16, m.source.x);
    io.field("source-y", u16, m.source.y);
  }
};

/// H.264 frames in Annex B form, for the caller to decode. Each area has a decoder of its own.
struct H264Rectangle {
  static constexpr std::string_view name = "OpenH264";
  static constexpr Encoding encoding = Encoding::open_h264;
  static constexpr std::uint32_t reset_context = 1U << 0;
  static constexpr std::uint32_t reset_all_contexts = 1U << 1;
  Rect area{};
  std::uint32_t flags = 0;
  Piece payload{};

  static constexpr void layout(auto& io, auto& m) {
    detail::area_fields(io, m.area);
    io.constant("encoding", s32, encoding);
    const auto size = io.length("length", u32, m.payload, &Limits::rectangle_bytes);
    io.field("flags", u32, m.flags);
    io.sequence("data", size, m.payload);
  }
};

/// A new cursor, in whichever of the four cursor encodings it came. It is an event.
struct CursorImage {
  static constexpr std::string_view name = "CursorImage";
  Encoding encoding{};
  Point hotspot{};
  Size size{};
  /// Premultiplied alpha. Empty if the session's cursor buffer is too small for `size`.
  PictureView pixels{};

  constexpr void describe(auto& io) const {
    io.show("encoding", encoding);
    detail::point_fields(io, hotspot);
    detail::size_fields(io, size);
  }
};

struct PointerPosition {
  static constexpr std::string_view name = "PointerPosition";
  Point position{};
  Encoding encoding = Encoding::pointer_position;  ///< Or `vmware_cursor_position`.

  static constexpr void layout(auto& io, auto& m) {
    detail::point_fields(io, m.position);
    io.padding(4);
    io.field("encoding", s32, m.encoding);
    io.require(
        m.encoding == Encoding::pointer_position || m.encoding == Encoding::vmware_cursor_position,
        "encoding", m.encoding);
  }
};

struct DesktopSize {
  static constexpr std::string_view name = "DesktopSize";
  static constexpr Encoding encoding = Encoding::desktop_size;
  Size size{};

  static constexpr void layout(auto& io, auto& m) {
    io.padding(4);
    detail::size_fields(io, m.size);
    io.constant("encoding", s32, encoding);
  }
};

enum class ResizeReason : std::uint16_t { server, this_client, other_client };
enum class ResizeStatus : std::uint16_t {
  done,
  prohibited,
  no_resources,
  invalid_layout,
  forwarded
};

constexpr std::string_view name_of(ResizeReason reason) noexcept {
  switch (reason) {
    case ResizeReason::server: return "server";
    case ResizeReason::this_client: return "this client";
    case ResizeReason::other_client: return "other client";
  }
  return {};
}

constexpr std::string_view name_of(ResizeStatus status) noexcept {
  switch (status) {
    case ResizeStatus::done: return "done";
    case ResizeStatus::prohibited: return "prohibited";
    case ResizeStatus::no_resources: return "no resources";
    case ResizeStatus::invalid_layout: return "invalid layout";
    case ResizeStatus::forwarded: return "forwarded";
  }
  return {};
}

struct ExtendedDesktopSize {
  static constexpr std::string_view name = "ExtendedDesktopSize";
  static constexpr Encoding encoding = Encoding::extended_desktop_size;
  ResizeReason reason = ResizeReason::server;
  ResizeStatus status = ResizeStatus::done;
  Size size{};
  List<Screen> screens{};

  /// In a refusal the size and the screens mean nothing.
  constexpr bool is_refusal() const noexcept {
    return reason == ResizeReason::this_client && status != ResizeStatus::done;
  }

  static constexpr void layout(auto& io, auto& m) {
    io.field("reason", u16, m.reason);
    io.field("status", u16, m.status);
    detail::size_fields(io, m.size);
    io.constant("encoding", s32, encoding);
    const auto count = io.length("number-of-screens", u8, m.screens);
    io.padding(3);
    io.sequence("screens", count, m.screens);
  }
};

/// VMware's resize, which also changes the pixel format at once.
struct DisplayMode {
  static constexpr std::string_view name = "VMwareDisplayMode";
  static constexpr Encoding encoding = Encoding::vmware_display_mode;
  Size size{};
  PixelFormat format{};

  static constexpr void layout(auto& io, auto& m) {
    io.padding(4);
    detail::size_fields(io, m.size);
    io.constant("encoding", s32, encoding);
    io.field("pixel-format", m.format);
  }
};

struct DesktopName {
  static constexpr std::string_view name = "DesktopName";
  static constexpr Encoding encoding = Encoding::desktop_name;
  Text desktop_name{};

  static constexpr void layout(auto& io, auto& m) {
    io.padding(8);
    io.constant("encoding", s32, encoding);
    detail::text_fields(io, "name", m.desktop_name);
  }
};

struct LedState {
  static constexpr std::string_view name = "LedState";
  static constexpr std::uint32_t scroll_lock = 1U << 0;
  static constexpr std::uint32_t num_lock = 1U << 1;
  static constexpr std::uint32_t caps_lock = 1U << 2;
  std::uint32_t leds = 0;
  Encoding encoding = Encoding::qemu_leds;  ///< Or `vmware_leds`.

  static constexpr void layout(auto& io, auto& m) {
    io.padding(8);
    io.field("encoding", s32, m.encoding);
    if (m.encoding == Encoding::qemu_leds) {
      io.field("leds", u8, m.leds);
    } else {
      io.require(m.encoding == Encoding::vmware_leds, "encoding", m.encoding);
      io.field("leds", u32, m.leds);
    }
  }
};

/// The extensions that a server announces with an empty rectangle.
inline constexpr EncodingSet announced_by_rectangle{Encoding::qemu_key, Encoding::qemu_audio,
                                                    Encoding::extended_mouse_buttons};

struct Announcement {
  static constexpr std::string_view name = "Announcement";
  Encoding encoding = Encoding::qemu_key;

  static constexpr void layout(auto& io, auto& m) {
    io.padding(8);
    io.field("encoding", s32, m.encoding);
    io.require(announced_by_rectangle.contains(m.encoding), "encoding", m.encoding);
  }
};

struct ReplitAudioAnnouncement {
  static constexpr std::string_view name = "ReplitAudioAnnouncement";
  static constexpr Encoding encoding = Encoding::replit_audio;
  replit_audio::Announcement audio{};

  static constexpr void layout(auto& io, auto& m) {
    io.padding(8);
    io.constant("encoding", s32, encoding);
    replit_audio::Announcement::layout(io, m.audio);
  }
};

/// A pseudo-rectangle of QEMU, VMware or LibVNCServer whose length we know, and no more.
struct OtherRectangle {
  static constexpr std::string_view name = "OtherRectangle";
  Rect area{};
  Encoding encoding = Encoding::qemu_pointer_motion;
  Piece payload{};

  /// Negative for any other encoding.
  constexpr int payload_size() const noexcept {
    switch (encoding) {
      case Encoding::qemu_pointer_motion:
      case Encoding::libvnc_leds: return 0;
      case Encoding::vmware_cursor_state:
      case Encoding::vmware_machine_state: return 2;
      case Encoding::vmware_key_repeat: return 10;
      case Encoding::libvnc_messages:
      case Encoding::libvnc_encodings:
      case Encoding::libvnc_identity: return area.width;
      default: return -1;
    }
  }

  static constexpr void layout(auto& io, auto& m) {
    RectangleHeader::layout(io, m);
    const int size = m.payload_size();
    io.require(size >= 0, "encoding", m.encoding);
    io.sequence("data", size < 0 ? 0 : static_cast<std::size_t>(size), m.payload);
  }
};

/// The framebuffer is in a consistent state again. It is an event, not a message.
struct UpdateEnd {
  static constexpr std::string_view name = "UpdateEnd";
  bool last_rect = false;  ///< Whether a LastRect marker ended the update.

  constexpr void describe(auto& io) const { io.show("last-rect", last_rect); }
};

}  // namespace proto::rfb
