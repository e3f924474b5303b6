#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/core/frame_feed.hpp"
#include "reference_server/protocols/rfb/shared_updates.hpp"
#include "reference_server/protocols/rfb/viewer_input.hpp"

namespace deskproto::server::rfb {

/// Runs one viewer's `Presenter`: tells it what the desktop does, has frames captured when it needs
/// them, and has its plans encoded on other threads.
class UpdatePump final : core::Watcher {
 public:
  UpdatePump(const core::Services& services, SharedUpdates& encoders, Link& link,
             ViewerInput& input);
  UpdatePump(const UpdatePump&) = delete;
  UpdatePump& operator=(const UpdatePump&) = delete;
  ~UpdatePump();

  /// Call `pump` after a batch of events.
  void receive(const proto::rfb::Event& event, Clock::time_point now);
  /// Sends what is due, and starts an update if one is.
  void pump();
  /// Sound goes out between updates, so while it plays they are kept short.
  void keep_updates_short(bool keep_short) { keep_short_ = keep_short; }

 private:
  void on_frame(const screen::Change& change) override;
  void on_refreshed(std::uint64_t ticket) override;
  void on_cursor_shape() override;
  void on_pointer_moved(std::uint64_t mover) override;
  void on_leds() override;
  void on_bell() override;
  void on_clipboard(std::uint64_t owner) override;
  void on_resize_outcome(std::uint64_t ticket, screen::ResizeOutcome outcome) override;

  void look_at_desktop();
  void look_at_clipboard();
  void send_messages(proto::rfb::Microseconds now);
  void start_update(proto::rfb::Microseconds now);
  void finish(const std::shared_ptr<const EncodedUpdate>& encoded);

  core::Desktop& desktop_;
  SharedUpdates& encoders_;
  const core::Settings& settings_;
  Link& link_;
  ViewerInput& input_;
  core::FrameFeed frames_;

  // The state, and what it views. Its pixels have only a size, since each job has its own frame.
  proto::rfb::DesktopState state_;
  std::shared_ptr<const screen::Monitors> monitors_;
  std::vector<proto::rfb::Screen> screens_;
  std::shared_ptr<const screen::Cursor> cursor_;
  std::shared_ptr<const std::string> clipboard_;

  Presenter presenter_;
  Timer timer_;
  std::optional<proto::rfb::Microseconds> wake_time_;
  std::vector<proto::Rect> changes_;
  bool keep_short_ = false;
  std::shared_ptr<VideoStream> video_;
  bool video_failed_ = false;

  bool refresh_due_ = false;  ///< A request for a full picture gets a new capture.

  Job job_;
  std::shared_ptr<SharedUpdates::Done> on_encoded_ =
      std::make_shared<SharedUpdates::Done>([this](const auto& encoded) { finish(encoded); });
};

}  // namespace deskproto::server::rfb
