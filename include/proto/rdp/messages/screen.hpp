#pragma once

// Bitmap updates, cursors, and a client's say in them (MS-RDPBCGR 2.2.9.1.1 and 2.2.11).

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/picture.hpp"
#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

/// A rectangle by its first and last pixels.
struct Bounds {
  std::uint16_t left = 0;
  std::uint16_t top = 0;
  std::uint16_t right = 0;
  std::uint16_t bottom = 0;

  static constexpr Bounds of(Rect area) noexcept {
    return {static_cast<std::uint16_t>(area.x), static_cast<std::uint16_t>(area.y),
            static_cast<std::uint16_t>(area.right() - 1),
            static_cast<std::uint16_t>(area.bottom() - 1)};
  }
  /// It is empty if the corners are the wrong way round.
  constexpr Rect rect() const noexcept { return {left, top, right - left + 1, bottom - top + 1}; }

  static constexpr void layout(auto& io, auto& m) {
    io.field("left", u16le, m.left);
    io.field("top", u16le, m.top);
    io.field("right", u16le, m.right);
    io.field("bottom", u16le, m.bottom);
  }
};

/// One rectangle of an update. proto/rdp/bitmap.hpp makes and draws them.
struct Bitmap {
  Bounds bounds{};
  Size size{};  ///< Of the data, which may be wider than `bounds`.
  std::uint16_t bits_per_pixel = 32;
  bool compressed = false;
  Bytes data{};  ///< Rows run from the bottom up.

  static constexpr std::string_view name = "Bitmap";
  static constexpr bool variable_size = true;
  static constexpr void layout(auto& io, auto& m) {
    constexpr unsigned no_compression_header = 0x400;
    Bounds::layout(io, m.bounds);
    io.field("width", u16le, m.size.width);
    io.field("height", u16le, m.size.height);
    io.field("bits-per-pixel", u16le, m.bits_per_pixel);
    const auto flags = io.implied("flags", u16le, m.compressed);
    detail::derive_flag(io, m.compressed, flags, 1);
    io.sized("length", u16le, [&] {
      if (m.compressed && (flags & no_compression_header) == 0) {
        const std::size_t pixel = (m.bits_per_pixel + 7U) / 8;
        io.padding(2);
        io.implied("compressed-size", u16le, m.data.size());
        io.implied("scan-width", u16le, static_cast<std::size_t>(m.size.width) * pixel);
        io.implied("uncompressed-size", u16le, m.size.area() * pixel);
      }
      io.rest("data", m.data);
    });
  }
  constexpr void describe(auto& io) const {
    Bounds::layout(io, bounds);
    io.show("bits-per-pixel", bits_per_pixel);
    io.show("compressed", compressed);
    io.show("length", data.size());
  }
};

/// For sending. It is received as one `Bitmap` after another.
struct BitmapUpdate {
  /// What the bitmaps of one update may take, with their headers, so that it fits an MCS packet.
  static constexpr std::size_t max_size = 0x3FFF - 22;

  wire::List<Bitmap> bitmaps{};

  static constexpr std::string_view name = "BitmapUpdate";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 2;
  static constexpr std::uint16_t update_type = 1;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("update-type", u16le, update_type);
    io.sequence("bitmaps", io.length("number-of-rectangles", u16le, m.bitmaps), m.bitmaps);
  }
  static constexpr void fast_layout(auto& io, auto& m) { layout(io, m); }
};

/// An update with one ScrBlt order that has all its fields (MS-RDPEGDI 2.2.2.2.1.1.2.7). Any other
/// update with orders is received as `Other`.
struct ScreenCopy {
  Rect area{};
  Point source{};

  /// A standard order that states its type, and the bits of its seven fields.
  static constexpr std::string_view opening = "\x09\x02\x7F";

  static constexpr std::string_view name = "ScreenCopy";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 2;
  static constexpr std::uint16_t update_type = 0;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("update-type", u32le, update_type);
    io.constant("number-of-orders", u32le, 1);
    order(io, m);
  }
  static constexpr void fast_layout(auto& io, auto& m) {
    io.constant("number-of-orders", u16le, 1);
    order(io, m);
  }

 private:
  static constexpr void order(auto& io, auto& m) {
    for (const char byte : opening) io.constant("order", u8, byte);
    io.field("x", u16le, m.area.x);
    io.field("y", u16le, m.area.y);
    io.field("width", u16le, m.area.width);
    io.field("height", u16le, m.area.height);
    io.constant("operation", u8, 0xCC);  // The source, as it is.
    io.field("source-x", u16le, m.source.x);
    io.field("source-y", u16le, m.source.y);
  }
};

/// A New Pointer Update, which also selects the cursor. proto/rdp/bitmap.hpp makes them.
struct CursorImage {
  /// The longest side that every client takes.
  static constexpr int max_side = 32;

  std::uint16_t bits_per_pixel = 32;
  std::uint16_t slot = 0;
  Point hotspot{};
  Size size{};
  Bytes colours{};  ///< Rows run from the bottom up, and are padded to two bytes.
  Bytes mask{};     ///< Likewise. A set bit is transparent.

  static constexpr std::string_view name = "CursorImage";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 27;
  static constexpr std::uint16_t update_type = 8;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u16le, update_type);
    io.padding(2);
    fast_layout(io, m);
  }
  static constexpr void fast_layout(auto& io, auto& m) {
    io.field("bits-per-pixel", u16le, m.bits_per_pixel);
    io.field("slot", u16le, m.slot);
    io.field("hotspot-x", u16le, m.hotspot.x);
    io.field("hotspot-y", u16le, m.hotspot.y);
    io.field("width", u16le, m.size.width);
    io.field("height", u16le, m.size.height);
    const std::size_t mask_size = io.length("mask-length", u16le, m.mask);
    io.sequence("colours", io.length("colours-length", u16le, m.colours), m.colours);
    io.sequence("mask", mask_size, m.mask);
  }
};

/// The client's own arrow, or no cursor.
struct SystemCursor {
  bool visible = true;

  static constexpr std::string_view name = "SystemCursor";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 27;
  static constexpr std::uint16_t update_type = 1;
  static constexpr void layout(auto& io, auto& m) {
    io.constant("message-type", u16le, update_type);
    io.padding(2);
    io.derive(m.visible, io.implied("pointer-type", u32le, m.visible ? 0x7F00 : 0) != 0);
  }
  constexpr void describe(auto& io) const { io.show("visible", visible); }
};

/// The client wants these areas again.
struct RefreshRect {
  wire::List<Bounds> areas{};

  static constexpr std::string_view name = "RefreshRect";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 33;
  static constexpr void layout(auto& io, auto& m) {
    const std::size_t count = io.length("number-of-areas", u8, m.areas);
    io.padding(3);
    io.sequence("areas", count, m.areas);
  }
};

/// The client's window was hidden or is shown again.
struct SuppressOutput {
  bool wants_updates = false;
  Bounds area{};

  static constexpr std::string_view name = "SuppressOutput";
  static constexpr Layer layer = Layer::data;
  static constexpr std::uint8_t type = 35;
  static constexpr void layout(auto& io, auto& m) {
    io.field("allow-display-updates", u8, m.wants_updates);
    io.padding(3);
    if (m.wants_updates) Bounds::layout(io, m.area);
  }
};

}  // namespace proto::rdp
