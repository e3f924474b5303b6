#pragma once

#include "reference_server/backends/x11/capture/monitors.hpp"
#include "reference_server/backends/x11/capture/screen_reader.hpp"
#include "reference_server/backends/x11/worker.hpp"
#include "reference_server/screen/capture.hpp"

namespace deskproto::server::x11 {

/// The thread that follows XDamage and reads the screen, on a connection of its own.
class CaptureThread final : PixelSource, Worker::Job {
 public:
  /// Reports the first frame before it returns. Throws `Failure`.
  CaptureThread(const Options& options, Origin& origin, const Notify& notify);

  void start() { worker_.start("capture"); }
  Capture& capture() { return capture_; }
  /// Only until the thread has been started.
  const Connection& connection() const { return x_; }

 private:
  std::string name() const override;
  void wake() override { worker_.wake(); }
  std::optional<proto::Size> take_damage(std::vector<proto::Rect>& areas) override;
  std::shared_ptr<const Monitors> monitors(proto::Size size, const Monitors& wanted) override;
  bool read(const Bands& areas, FrameBuffer& target) override {
    return reader_.read(areas, origin_.get(), target);
  }
  ResizeOutcome resize(proto::Size size, const Monitors& monitors) override;
  bool prefers_whole_rows() const override { return reader_.prefers_whole_rows(); }
  void on_resize() override { reader_.on_resize(); }
  void on_discard(SharedMemory& memory) override { reader_.detach(memory); }
  bool lost() const override { return x_.broken(); }

  void on_event(const xcb_generic_event_t& event) override;
  Deadline work() override { return capture_.work(); }
  void finish() override {}

  void find_monitor(proto::Size screen);

  Connection x_;
  std::string monitor_;  ///< Empty for the whole screen.
  std::optional<proto::Rect> monitor_area_;
  Origin& origin_;
  int damage_event_ = 0;
  std::uint32_t damage_;
  std::uint32_t damage_region_;
  ScreenReader reader_;
  MonitorIds monitor_ids_;
  Capture capture_;
  Worker worker_;
};

}  // namespace deskproto::server::x11
