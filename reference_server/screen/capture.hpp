#pragma once

#include <atomic>

#include "reference_server/screen/backend.hpp"
#include "reference_server/screen/frame_differ.hpp"
#include "reference_server/screen/frame_pacer.hpp"
#include "reference_server/screen/hash_differ.hpp"
#include "reference_server/screen/mailbox.hpp"

namespace deskproto::server::screen {

/// Turns a source's damage into frames: paces them, finds what really changed or moved, and
/// answers requests to resize.
class Capture {
 public:
  Capture(PixelSource& source, int framerate, Notify notify);

  // For the event loop's thread.
  std::string name() const { return source_.name(); }
  void request_frame();
  void cancel_request() { wanted_ = false; }
  std::uint64_t refresh();
  std::uint64_t resize(proto::Size size, Monitors monitors);
  /// Whether many resizes have to be made before the one with this ticket.
  bool far_from(std::uint64_t ticket) const;

  // For the back end's thread.
  /// Reports a frame, if one can be had. Throws `Failure`.
  void take_first_frame();
  /// Call `work` after either of these two.
  void on_damage() { damaged_ = true; }
  void on_layout_change() { reconfigured_ = true; }
  /// From when on the next change would be taken. Nothing while nobody waits for a frame.
  Deadline wanted_from() const { return wanted_ ? Deadline{pacer_.due()} : std::nullopt; }
  /// Does what is due, and says when more will be.
  Deadline work();

 private:
  struct ResizeRequest {
    std::uint64_t ticket;
    proto::Size size;
    Monitors monitors;
  };

  void carry_out(const ResizeRequest& request);
  bool has_made(const ResizeRequest& request) const;
  void capture();
  bool try_capture();
  std::optional<Change> read_beside_newest();
  std::optional<Change> read_over(FrameBuffer& newest);
  bool collect_damage();
  void adopt_size(proto::Size size);

  PixelSource& source_;
  Notify notify_;
  FramePool pool_;
  FrameDiffer differ_;
  HashDiffer hash_differ_;
  std::uint64_t hashed_frame_ = 0;  ///< The number of the frame that `hash_differ_` remembers.
  FramePacer pacer_;
  Bands suspect_;
  bool damaged_ = false;
  std::vector<proto::Rect> damage_;
  std::shared_ptr<const Monitors> monitors_;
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
};

}  // namespace deskproto::server::screen
