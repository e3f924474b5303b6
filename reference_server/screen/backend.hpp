#pragma once

// What a back end has to provide.

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/screen/commands.hpp"
#include "reference_server/screen/frame_pool.hpp"
#include "reference_server/screen/notices.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::screen {

using Deadline = std::optional<Clock::time_point>;

/// Of a screen that is made for us.
inline constexpr proto::Size usual_size{1280, 720};

/// What any back end is opened with.
struct Options {
  std::string display;
  int framerate = 60;                              ///< A ceiling on captures a second.
  std::size_t clipboard_limit = 16 * 1024 * 1024;  ///< In bytes of UTF-8.
  std::string monitor{};                           ///< The one to serve, if not the usual.
  std::optional<proto::Size> size{};               ///< For a screen that is made for us.
  bool view_only = false;                          ///< No input will be sent.
};

/// What a back end can do. The core never asks it for more.
struct Capabilities {
  bool input = true;
  bool clipboard = true;
  bool resize = true;
  /// Whether the cursor is drawn into the frames, so that viewers must not show one of their own.
  bool cursor_in_frames = false;
  /// The bounds of a resize. A size within them may still be refused.
  proto::Size smallest{1, 1};
  proto::Size largest{UINT16_MAX, UINT16_MAX};
};

/// What the person who starts the server is told.
struct Description {
  std::string display;                ///< As `--display` names it.
  std::string served;                 ///< Such as `output DP-1 of Wayland display wayland-1`.
  std::vector<std::string> limits{};  ///< Sentences on what this desktop cannot do.
};

/// Delivers pixels and damage to a `Capture`, which calls it from within `Capture::work`.
class PixelSource {
 public:
  /// For messages, such as `X display :0`.
  virtual std::string name() const = 0;
  /// Has `Capture::work` run soon. It is the one call that any thread may make.
  virtual void wake() = 0;
  /// Appends what may have been drawn since the last call, and gives the screen's present size.
  virtual std::optional<proto::Size> take_damage(std::vector<proto::Rect>& areas) = 0;
  /// The same pointer for as long as they stay the same. If `wanted` has their areas, they take its
  /// ids and flags. By default there is one, which covers the screen.
  virtual std::shared_ptr<const Monitors> monitors(proto::Size size, const Monitors& wanted) {
    Monitor monitor = only_monitor_ ? only_monitor_->front() : Monitor{};
    monitor.area = proto::Rect::of(size);
    if (is_undivided(size, wanted) && !wanted.empty()) monitor = wanted.front();
    if (!only_monitor_ || only_monitor_->front() != monitor)
      only_monitor_ = std::make_shared<Monitors>(1, monitor);
    return only_monitor_;
  }
  /// False if it cannot, as when the screen has just shrunk.
  virtual bool read(const Bands& areas, FrameBuffer& target) = 0;
  virtual ResizeOutcome resize(proto::Size size, const Monitors& monitors) = 0;

  /// Whether whole rows cost less to read than wide parts of them.
  virtual bool prefers_whole_rows() const { return false; }
  /// The frames have a new size.
  virtual void on_resize() {}
  /// That memory is about to be freed.
  virtual void on_discard(SharedMemory& /*memory*/) {}
  /// Whether the display has gone, which is reported as `notice::Lost` and needs no warning.
  virtual bool lost() const { return false; }

 protected:
  ~PixelSource() = default;

 private:
  std::shared_ptr<const Monitors> only_monitor_;
};

/// Takes keys, pointers and copied text, in order. It is called on the event loop's thread, and
/// must not block.
class InputSink {
 public:
  /// It keeps the sender's `backlog` and `holding` up to date.
  virtual void send(Command command) = 0;
  /// Whether so much of its input waits that its connection should not be read for now.
  virtual bool congested(const Sender& sender) const = 0;
  /// While nobody watches, the pointer and the clipboard need not be followed.
  virtual void set_watched(bool watched) = 0;

 protected:
  ~InputSink() = default;
};

class Capture;

/// One kind of display. It chooses its own threads, and reports through a `Notify`.
class Backend {
 public:
  virtual ~Backend() = default;

  virtual Capabilities capabilities() const = 0;
  virtual Description describe() const = 0;
  virtual Capture& capture() = 0;
  virtual InputSink& input() = 0;
  /// Starts the threads that it does not need in order to open.
  virtual void start() {}
};

/// Connects, and reports the first frame before it returns. Throws `Failure`.
using OpenBackend = std::function<std::unique_ptr<Backend>(const Notify&)>;

}  // namespace deskproto::server::screen
