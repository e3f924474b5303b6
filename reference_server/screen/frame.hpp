#pragma once

// What a screen consists of, whichever back end it comes from.

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "proto/picture.hpp"
#include "reference_server/screen/region.hpp"

namespace deskproto::server::screen {

/// The whole screen at one moment, without the cursor. It never changes while it is held, so any
/// thread may read it. Frames are pooled: hold one only while reading it.
struct Frame {
  proto::PictureView pixels;
  std::uint64_t number = 0;
};

/// Pixels that were in the previous frame, `offset` away: a scroll or a moved window.
struct Move {
  proto::Rect destination;
  proto::Point offset;  ///< Destination minus source.
};

/// How a frame differs from the one before it. Applying `move` to that frame and then repainting
/// `changed` gives this one. After a resize, `changed` is the whole screen.
struct Change {
  Region changed;
  std::optional<Move> move{};
  /// About how much of `changed` only went up or down, where no `move` was looked for.
  std::size_t scrolled_pixels = 0;
};

struct Cursor {
  /// TigerVNC's viewer ends the session at a larger one.
  static constexpr int max_side = 256;

  proto::Size size;  ///< Empty when the cursor is hidden.
  proto::Point hotspot;
  std::vector<proto::Pixel> pixels;  ///< Premultiplied alpha.

  proto::PictureView picture() const { return {pixels.data(), size}; }
};

struct Leds {
  bool scroll_lock = false;
  bool num_lock = false;
  bool caps_lock = false;
  friend bool operator==(Leds, Leds) = default;
};

/// The part of the screen that one monitor shows. A viewer that asks for one names it too.
struct Monitor {
  std::uint32_t id = 1;
  proto::Rect area;
  std::uint32_t flags = 0;  ///< They mean nothing here, and are only kept.
  friend bool operator==(const Monitor&, const Monitor&) = default;
};
using Monitors = std::vector<Monitor>;

/// Whether one monitor that covers a screen of this size is what is wanted.
inline bool is_undivided(proto::Size size, const Monitors& wanted) {
  return wanted.empty() || (wanted.size() == 1 && wanted.front().area == proto::Rect::of(size));
}

enum class ResizeOutcome { done, unsupported, size_refused };

}  // namespace deskproto::server::screen
