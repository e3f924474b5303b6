#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/picture.hpp"
#include "reference_server/desktop/region.hpp"

namespace deskproto::desktop {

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

enum class ResizeOutcome { done, unsupported, size_refused };

/// What a front end hears from the desktop. Every call comes on the event loop's thread, after
/// the desktop's own accessors have the new value.
class Watcher {
 public:
  virtual void on_frame(const Change& /*change*/) {}
  /// The frame is at least as new as the call of `Desktop::refresh` that returned `ticket`.
  virtual void on_refreshed(std::uint64_t /*ticket*/) {}
  virtual void on_cursor_shape() {}
  /// `mover` is the controller that moved the pointer, or 0 for anyone else.
  virtual void on_pointer_moved(std::uint64_t /*mover*/) {}
  virtual void on_leds() {}
  virtual void on_bell() {}
  /// `owner` is the controller that set the clipboard, or 0 for an application.
  virtual void on_clipboard(std::uint64_t /*owner*/) {}
  /// Answers the call of `Controller::resize` that returned `ticket`. After `done`, this comes
  /// just before the `on_frame` with the new size, and `Desktop::size` is already that size.
  virtual void on_resize_outcome(std::uint64_t /*ticket*/, ResizeOutcome /*outcome*/) {}

 protected:
  ~Watcher() = default;
};

/// One viewer's hands. No call blocks. Destroying it releases the keys and buttons that it holds.
class Controller {
 public:
  virtual ~Controller() = default;

  virtual std::uint64_t id() const = 0;
  /// Types the symbol, whatever the layout and lock state. Only a repeated press repeats it.
  virtual void key(std::uint32_t keysym, bool down) = 0;
  /// Presses the physical key with this XT scancode (an E0 prefix is bit 7), or falls back to
  /// `keysym` where that key would not type it.
  virtual void scancode(std::uint32_t xt_code, std::uint32_t keysym, bool down) = 0;
  /// Bit n of `buttons` is X button n + 1. The position is clamped to the screen.
  virtual void pointer(proto::Point position, std::uint16_t buttons) = 0;
  virtual void set_clipboard(std::string utf8) = 0;
  /// Asks for exactly these monitors, which must lie within `size`. With none, any will do.
  virtual std::uint64_t resize(proto::Size size, Monitors monitors) = 0;
  /// Whether it holds a key or a button, or may once its input has been carried out.
  virtual bool holding() const = 0;
  /// Releases all that it holds, for a viewer that has gone silent. Should the viewer come back,
  /// the modifiers that it still holds apply again, and its buttons stay up until pressed anew.
  virtual void suspend() = 0;
  /// Whether so much of its own input waits for the display that the caller should stop reading.
  virtual bool congested() const = 0;
};

/// A screen to look at and control. Use it from the event loop's thread only.
class Desktop {
 public:
  virtual ~Desktop() = default;

  /// With no watcher, the clipboard is not read and only a resize is captured.
  virtual void watch(Watcher& watcher) = 0;
  /// May be called from within a watcher's callback.
  virtual void unwatch(Watcher& watcher) = 0;
  /// A controller must not outlive its desktop.
  virtual std::unique_ptr<Controller> make_controller() = 0;

  /// Of the newest frame. It is kept current even when nobody asks for frames.
  virtual proto::Size size() const = 0;
  /// Of the newest frame too: from 1 to 255, all within `size`. A change comes with an `on_frame`.
  virtual std::shared_ptr<const Monitors> monitors() const = 0;
  /// The newest frame. Null from a `release_frame` until the next `on_frame` or `on_refreshed`.
  virtual std::shared_ptr<const Frame> frame() const = 0;
  /// Lets the next capture overwrite the newest frame, so that one frame's memory does instead of
  /// two. It is ignored while there are several watchers.
  virtual void release_frame() = 0;
  /// Asks for one `on_frame`, as soon as something has changed and the frame rate allows.
  virtual void request_frame() = 0;
  /// Captures whatever has been drawn up to now, if anything. Tickets count up.
  virtual std::uint64_t refresh() = 0;

  virtual std::shared_ptr<const Cursor> cursor() const = 0;
  virtual proto::Point pointer() const = 0;
  virtual Leds leds() const = 0;
  /// UTF-8 with LF line ends; null unless the last text was copied while there was a watcher.
  virtual std::shared_ptr<const std::string> clipboard() const = 0;
};

}  // namespace deskproto::desktop
