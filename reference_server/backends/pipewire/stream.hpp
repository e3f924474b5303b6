#pragma once

#include <pipewire/pipewire.h>

#include <atomic>
#include <future>

#include "reference_server/backends/pipewire/session.hpp"
#include "reference_server/screen/capture.hpp"
#include "reference_server/screen/foreign_picture.hpp"
#include "reference_server/screen/worker.hpp"

namespace deskproto::server::pipewire {

/// The thread that takes pictures and the cursor from a PipeWire node. It holds on to the newest
/// buffer, and copies from that when a frame is wanted.
class VideoStream final : screen::PixelSource {
 public:
  /// Reports the first frame before it returns. Throws `Failure`.
  VideoStream(Grant& grant, const screen::Options& options, screen::Notify notify);

  screen::Capture& capture() { return capture_; }

  // For any thread.
  proto::Size size() const { return {width_, height_}; }
  /// A viewer has moved the pointer. The stream tells of that too, but late.
  void on_own_move() { last_own_move_ = Clock::now(); }

 private:
  static const pw_stream_events stream_events;
  static const pw_registry_events registry_events;

  std::string name() const override { return "the desktop's PipeWire stream"; }
  void wake() override { worker_.wake(); }
  std::optional<proto::Size> take_damage(std::vector<proto::Rect>& areas) override;
  bool read(const screen::Bands& areas, screen::FrameBuffer& target) override;
  screen::ResizeOutcome resize(proto::Size size, const screen::Monitors& monitors) override;

  screen::Deadline turn(std::optional<proto::Size> first_size);
  void connect(std::optional<proto::Size> size);
  void leave_loop();
  /// Throws `Failure` once the stream has ended.
  void iterate(int milliseconds);
  bool wait(const std::function<bool()>& done, Clock::duration patience);
  void on_format(const spa_pod* format);
  void take_buffers();
  bool take_picture(pw_buffer& buffer);
  void take_cursor(const spa_buffer& buffer);

  screen::Notify notify_;
  std::uint32_t node_;
  int framerate_;
  std::promise<void> started_;
  bool entered_ = false;
  bool ended_ = false;
  screen::ForeignPicture agreed_;
  pw_buffer* held_ = nullptr;
  screen::ForeignPicture picture_;
  proto::Rect damage_;
  proto::Point pointer_;
  std::atomic<int> width_ = 1;
  std::atomic<int> height_ = 1;
  std::atomic<Clock::time_point> last_own_move_;

  spa_hook stream_hook_{};
  spa_hook registry_hook_{};
  std::unique_ptr<pw_loop, Deleter<pw_loop_destroy>> loop_;
  /// The connection and its registry end with it.
  std::unique_ptr<pw_context, Deleter<pw_context_destroy>> context_;
  std::unique_ptr<pw_stream, Deleter<pw_stream_destroy>> stream_;
  screen::Capture capture_;
  screen::Worker worker_;
};

inline constexpr const char* session_lost =
    "lost the desktop: its compositor has ended, or has stopped the sharing";

}  // namespace deskproto::server::pipewire
