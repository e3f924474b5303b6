#pragma once

#include <atomic>

#include "reference_server/desktop/capture/frame_differ.hpp"
#include "reference_server/desktop/capture/frame_pacer.hpp"
#include "reference_server/desktop/capture/hash_differ.hpp"
#include "reference_server/desktop/capture/monitors.hpp"
#include "reference_server/desktop/capture/screen_reader.hpp"
#include "reference_server/desktop/worker.hpp"

namespace deskproto::desktop {

/// The thread that turns damage into frames. The public calls are for the event loop's thread.
class Capture final : Worker::Job {
 public:
  /// Reports the first frame before it returns. Throws `Failure`.
  Capture(const std::string& display, int framerate, Notify notify);

  void start() { worker_.start("capture"); }
  void request_frame();
  void cancel_request() { wanted_ = false; }
  std::uint64_t refresh();
  std::uint64_t resize(proto::Size size, Monitors monitors);
  /// Whether many resizes have to be made before the one with this ticket.
  bool far_from(std::uint64_t ticket) const;

 private:
  struct ResizeRequest {
    std::uint64_t ticket;
    proto::Size size;
    Monitors monitors;
  };

  void on_event(const xcb_generic_event_t& event) override;
  Deadline work() override;
  void finish() override {}

  void carry_out(const ResizeRequest& request);
  bool has_made(const ResizeRequest& request) const;
  void capture();
  bool try_capture();
  std::optional<Change> read_beside_newest();
  std::optional<Change> read_over(FrameBuffer& newest);
  bool collect_damage();
  void adopt_size(proto::Size size);

  Connection x_;
  Notify notify_;
  int damage_event_ = 0;
  std::uint32_t damage_;
  std::uint32_t damage_region_;
  ScreenReader reader_;
  FramePool pool_;
  FrameDiffer differ_;
  HashDiffer hash_differ_;
  std::uint64_t hashed_frame_ = 0;  ///< The number of the frame that `hash_differ_` remembers.
  FramePacer pacer_;
  Bands suspect_;
  bool damaged_ = false;
  MonitorIds monitor_ids_;
  bool reconfigured_ = true;
  bool layout_untold_ = false;
  bool failing_ = false;
  std::uint64_t answered_refresh_ = 0;
  const ResizeRequest* resizing_ = nullptr;  ///< Until a frame has shown its outcome.
  std::vector<ResizeRequest> resize_batch_;

  std::atomic<bool> wanted_ = false;
  std::atomic<std::uint64_t> last_refresh_ = 0;
  std::atomic<std::uint64_t> last_resize_ = 0;
  std::atomic<std::uint64_t> answered_resize_ = 0;
  Mailbox<ResizeRequest> resizes_;
  Worker worker_;
};

}  // namespace deskproto::desktop
