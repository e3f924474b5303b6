#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/screen/backend.hpp"
#include "reference_server/screen/mailbox.hpp"
#include "support/wakeup.hpp"

namespace deskproto::server::core {

/// What a protocol hears from the desktop. Every call comes on the event loop's thread, after
/// the desktop's own accessors have the new value.
class Watcher {
 public:
  virtual void on_frame(const screen::Change& /*change*/) {}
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
  virtual void on_resize_outcome(std::uint64_t /*ticket*/, screen::ResizeOutcome /*outcome*/) {}

 protected:
  ~Watcher() = default;
};

class Desktop;

/// One source of input. No call blocks. Destroying it releases the keys and buttons that it holds.
class Controller {
 public:
  /// It must not outlive the desktop.
  explicit Controller(Desktop& desktop);
  Controller(const Controller&) = delete;
  Controller& operator=(const Controller&) = delete;
  ~Controller();

  std::uint64_t id() const { return sender_->id; }
  /// Presses the physical key if that types the keysym, and otherwise types the keysym whatever the
  /// layout and the locks. Only a repeated press repeats it.
  void key(screen::KeyName name, bool down);
  /// Bit n of `buttons` is X button n + 1. The position is clamped to the screen.
  void pointer(proto::Point position, std::uint16_t buttons);
  void set_clipboard(std::string utf8);
  /// Asks for exactly these monitors, which must lie within `size`. With none, any will do. Gives
  /// a ticket, or nothing if the back end cannot resize.
  std::optional<std::uint64_t> resize(proto::Size size, screen::Monitors monitors);
  /// Whether it holds a key or a button, or may once its input has been carried out.
  bool holding() const { return sender_->backlog > 0 || sender_->holding; }
  /// Releases all that it holds, for a viewer that has gone silent. Should the viewer come back,
  /// the modifiers that it still holds apply again, and its buttons stay up until pressed anew.
  void suspend();
  /// Whether so much of its own input waits for the display that the caller should stop reading.
  bool congested() const;

 private:
  void send(screen::Action action);

  Desktop& desktop_;
  std::shared_ptr<screen::Sender> sender_;
  std::uint64_t last_resize_ = 0;
};

/// The event loop's view of a back end: it keeps the latest of what that reports, and tells its
/// watchers. Use it from the event loop's thread only.
class Desktop {
 public:
  using Lost = std::function<void(const std::string& reason)>;

  /// `on_lost` is called once, when the display can no longer be served. Throws `Failure`.
  Desktop(EventLoop& loop, const screen::OpenBackend& open, Lost on_lost);

  const screen::Capabilities& capabilities() const { return capabilities_; }
  screen::Description describe() const { return backend_->describe(); }

  /// With no watcher, the clipboard is not read and only a resize is captured.
  void watch(Watcher& watcher);
  /// May be called from within a watcher's callback.
  void unwatch(Watcher& watcher);

  /// Of the newest frame. It is kept current even when nobody asks for frames.
  proto::Size size() const { return size_; }
  /// Of the newest frame too: from 1 to 255, all within `size`. A change comes with an `on_frame`.
  const std::shared_ptr<const screen::Monitors>& monitors() const { return monitors_; }
  /// The newest frame. Null from a `release_frame` until the next `on_frame` or `on_refreshed`.
  const std::shared_ptr<const screen::Frame>& frame() const { return frame_; }
  /// Lets the next capture overwrite the newest frame, so that one frame's memory does instead of
  /// two. It is ignored while there are several watchers.
  void release_frame();
  /// Asks for one `on_frame`, as soon as something has changed and the frame rate allows.
  void request_frame();
  /// Captures whatever has been drawn up to now, if anything. Tickets count up.
  std::uint64_t refresh();

  /// Empty while it is hidden, and always if the frames have it drawn in.
  const std::shared_ptr<const screen::Cursor>& cursor() const { return cursor_; }
  proto::Point pointer() const { return on_screen(pointer_); }
  screen::Leds leds() const { return leds_; }
  /// UTF-8 with LF line ends; null unless the last text was copied while there was a watcher.
  const std::shared_ptr<const std::string>& clipboard() const { return clipboard_; }

 private:
  friend class Controller;

  std::ptrdiff_t watcher_count() const;
  proto::Point on_screen(proto::Point position) const;
  void deliver_notices();
  template <class Callback, class... Arguments>
  void tell(Callback callback, const Arguments&... arguments);
  void apply(screen::notice::NewFrame& news);
  void apply(screen::notice::Refreshed& news);
  void apply(screen::notice::NotResized news);
  void apply(screen::notice::CursorShape& news);
  void apply(screen::notice::PointerMoved news);
  void apply(screen::Leds leds);
  void apply(screen::notice::Bell news);
  void apply(screen::notice::Clipboard& news);
  void apply(const screen::notice::Lost& news);

  Lost on_lost_;
  std::vector<Watcher*> watchers_;
  std::uint64_t last_controller_ = 0;
  proto::Size size_;
  std::shared_ptr<const screen::Monitors> monitors_;
  std::shared_ptr<const screen::Frame> frame_;
  std::shared_ptr<const screen::Cursor> cursor_ = std::make_shared<screen::Cursor>();
  proto::Point pointer_;
  screen::Leds leds_;
  std::shared_ptr<const std::string> clipboard_;

  screen::Mailbox<screen::Notice> notices_;
  std::vector<screen::Notice> batch_;
  Wakeup wakeup_;
  std::unique_ptr<screen::Backend> backend_;
  screen::Capabilities capabilities_;
};

}  // namespace deskproto::server::core
