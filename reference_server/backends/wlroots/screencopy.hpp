#pragma once

#include <optional>

#include "reference_server/backends/wlroots/connection.hpp"
#include "reference_server/screen/capture.hpp"
#include "reference_server/screen/worker.hpp"

namespace deskproto::server::wlroots {

/// The thread that captures one output, on a connection of its own. A copy is asked for only while
/// a frame is wanted, and the compositor makes it once something has been drawn.
class Screencopy final : PixelSource {
 public:
  /// Reports the first frame before it returns. Throws `Failure`.
  Screencopy(const Options& options, const Notify& notify);

  void start() {
    worker_.start("capture", [this] { return turn(); });
  }
  Capture& capture() { return capture_; }

 private:
  enum class Stage { idle, asked, copied, failed };

  std::string name() const override { return name_; }
  void wake() override { worker_.wake(); }
  std::optional<proto::Size> take_damage(std::vector<proto::Rect>& areas) override;
  bool read(const Bands& areas, FrameBuffer& target) override;
  ResizeOutcome resize(proto::Size size, const Monitors& monitors) override;

  Deadline turn();
  void ask(bool only_after_damage);
  void on_event(std::string_view event, const wl_argument* values);
  bool provide_buffer(std::uint32_t format, proto::Size size, int stride);

  std::string display_;
  Connection wayland_;
  const Output& output_;
  std::string name_;
  OwnedObject manager_;
  OwnedObject shm_;

  std::optional<SharedMemory> memory_;
  OwnedObject buffer_;
  ForeignPicture picture_;
  std::optional<std::uint32_t> unknown_format_;

  OwnedObject frame_;
  Stage stage_ = Stage::idle;
  Clock::time_point since_;  ///< When the last copy ended.
  bool after_damage_ = false;
  bool inverted_ = false;
  bool all_new_ = true;
  proto::Rect damage_;

  Capture capture_;
  Worker worker_;
};

}  // namespace deskproto::server::wlroots
