#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "reference_server/core/services.hpp"
#include "support/tally.hpp"

namespace deskproto::server::core {

/// Gets one viewer its frames, and counts the viewer and the frames that it gets or misses.
///
/// The desktop captures only on request, so its frame grows old while a slow viewer is busy. The
/// frame is stale once it is older than one frame's time, unless a request has been open since.
class FrameFeed {
 public:
  FrameFeed(const Services& services, Tally& tally) : desktop_{services.desktop}, tally_{tally} {
    set_framerate(services.settings.framerate);
    ++tally_.viewers;
  }
  FrameFeed(const FrameFeed&) = delete;
  FrameFeed& operator=(const FrameFeed&) = delete;
  ~FrameFeed() { --tally_.viewers; }

  void set_framerate(int framerate) {
    frame_time_ = Clock::duration{std::chrono::seconds{1}} / framerate;
  }

  // The viewer's `Watcher` passes these on.
  /// A frame that is not `wanted`, as while a stream is stopped, does not count as missed.
  void on_frame(bool wanted = true) {
    if (wanted && std::exchange(frame_waits_, true)) ++tally_.dropped_frames;
    requested_ = false;
    captured_ = Clock::now();
  }
  /// True if that was the refresh which this viewer has waited for.
  bool on_refreshed(std::uint64_t ticket) {
    if (!refresh_ticket_ || ticket < *refresh_ticket_) return false;
    refresh_ticket_.reset();
    captured_ = Clock::now();
    return true;
  }

  /// Asks for the next change. Asking as soon as a frame is taken lets the next capture overlap
  /// with the encoding and sending of this one.
  void request() {
    if (!std::exchange(requested_, true)) desktop_.request_frame();
  }
  bool stale() const {
    return !desktop_.frame() || (!requested_ && Clock::now() - captured_ > frame_time_);
  }
  /// Has the screen captured at once. Take no frame while `refreshing`.
  void refresh() { refresh_ticket_ = desktop_.refresh(); }
  bool refreshing() const { return refresh_ticket_.has_value(); }

  /// The newest frame, to be encoded for the viewer.
  std::shared_ptr<const screen::Frame> take() {
    frame_waits_ = false;
    return desktop_.frame();
  }
  void count_sent() { ++tally_.frames; }

 private:
  Desktop& desktop_;
  Tally& tally_;
  Clock::duration frame_time_{};
  Clock::time_point captured_;
  std::optional<std::uint64_t> refresh_ticket_;
  bool requested_ = false;
  bool frame_waits_ = false;
};

}  // namespace deskproto::server::core
