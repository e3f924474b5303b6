#pragma once

#include <optional>

#include "conformance/protocols/rfb/scripted_login.hpp"
#include "conformance/protocols/rfb/streams/streams.hpp"
#include "conformance/protocols/rfb/viewer_cases/window.hpp"

namespace deskproto::rfb::viewer_cases {

class Run;
using proto::Side;

/// A connection to a viewer, with a picture on it. Its calls throw `Fault` or `Skip`.
class Session final : public ScriptedServer, streams::Outlet {
 public:
  Session(Run& run, std::unique_ptr<Stream> stream, proto::Size size);

  /// Sends the first picture, and waits until the viewer has read it.
  void begin();
  bool has_begun() const { return has_begun_; }
  /// Returns once the viewer has read all that was sent, and is still in step.
  void barrier();
  /// Waits for `done` after a barrier, for as long as an optional answer may take.
  bool wait_briefly(const Condition& done);
  /// Sends an update with just these pseudo-rectangles.
  template <class... Rectangles>
  void send_pseudo(const Rectangles&... rectangles) {
    await_turn();
    send(proto::rfb::FramebufferUpdate{sizeof...(rectangles)}, rectangles...);
  }
  /// Tells the viewer of an extension, unless it knows.
  void announce(proto::rfb::Encoding extension);
  /// Gives the screen its usual size again. False if that needs a new connection.
  bool restore_size();
  void paint_all(const Picture& picture);

  /// Plays the stream and, with `--display`, judges what the viewer then shows.
  void judge_stream(const streams::Stream& stream);
  /// Skips the case without `--display`.
  const Window& window();
  /// Has `window` look for it again.
  void forget_window() { window_.reset(); }
  /// A window may move or grow by itself, as when a viewer shows its toolbar.
  bool has_window_moved() { return window_ && !stamp(); }
  /// What the window shows, at the framebuffer's scale.
  Picture look();
  /// How far a channel may be off, in the viewer's format on its display.
  int tolerance();
  /// Puts the pointer on the picture and the keyboard's focus in its window.
  void enter();

  streams::Painter painter;

 private:
  proto::rfb::PixelFormat await_turn() override;
  void send_update(proto::Bytes before, std::uint16_t rectangles, proto::Bytes body) override;
  const proto::rfb::Preferences& preferences() const override {
    return conversation().preferences();
  }

  void send_layout(proto::rfb::ResizeReason reason, proto::rfb::ResizeStatus status);
  /// Ends the update with a pixel as it was.
  void repaint_one_pixel();
  /// Some viewers do not ask again after an update with no pixels, which has a case of its own.
  template <class Rectangle>
  void send_with_pixel(const Rectangle& rectangle) {
    painter.add(rectangle);
    assume_sent(rectangle);
    repaint_one_pixel();
  }
  void play(const streams::Stream& stream);
  proto::Rect find_area();
  proto::Rect stamp_area() const;
  /// Draws a square that differs from the last, and says whether the window comes to show it.
  bool stamp();
  /// The pixels that the stream gets wrong and Raw gets right, or nothing if the window lags.
  std::optional<std::vector<bool>> compare(const streams::Stream& stream, Clock::duration patience,
                                           Picture& expected, Picture& seen);

  Run& run_;
  std::optional<Window> window_;
  proto::Size size_at_window_;
  Mark answered_ = 0;  ///< Events before it are owed nothing more.
  std::uint32_t pictures_ = 0;
  bool has_begun_ = false;
};

}  // namespace deskproto::rfb::viewer_cases
