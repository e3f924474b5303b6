#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/frontends/rfb/encoder_pool.hpp"
#include "reference_server/frontends/rfb/viewer_input.hpp"

namespace deskproto::vnc {

/// Runs one viewer's `Presenter`: tells it what the desktop does, has frames captured when it needs
/// them, and has its plans encoded on other threads.
class UpdatePump final : desktop::Watcher {
 public:
  UpdatePump(const Services& services, EncoderPool& encoders, const Settings& settings, Link& link,
             ViewerInput& input);
  UpdatePump(const UpdatePump&) = delete;
  UpdatePump& operator=(const UpdatePump&) = delete;
  ~UpdatePump();

  /// Call `pump` after a batch of events.
  void receive(const rfb::Event& event, Clock::time_point now);
  /// Sends what is due, and starts an update if one is.
  void pump();
  /// Sound goes out between updates, so while it plays they are kept short.
  void keep_updates_short(bool keep_short) { keep_short_ = keep_short; }

 private:
  void on_frame(const desktop::Change& change) override;
  void on_refreshed(std::uint64_t ticket) override;
  void on_cursor_shape() override;
  void on_pointer_moved(std::uint64_t mover) override;
  void on_leds() override;
  void on_bell() override;
  void on_clipboard(std::uint64_t owner) override;
  void on_resize_outcome(std::uint64_t ticket, desktop::ResizeOutcome outcome) override;

  void look_at_desktop();
  void look_at_clipboard();
  void send_messages();
  bool await_fresh_frame();
  void request_frame();
  void start_update(rfb::Microseconds now);
  void finish(const std::shared_ptr<const EncodedUpdate>& encoded);

  desktop::Desktop& desktop_;
  EncoderPool& encoders_;
  const Settings& settings_;
  Link& link_;
  ViewerInput& input_;
  Attendance attendance_{link_.tally()};

  // The state, and what it views. Its pixels have only a size, since each job has its own frame.
  rfb::DesktopState state_;
  std::shared_ptr<const desktop::Monitors> monitors_;
  std::vector<rfb::Screen> screens_;
  std::shared_ptr<const desktop::Cursor> cursor_;
  std::shared_ptr<const std::string> clipboard_;

  Presenter presenter_;
  Timer timer_;
  std::optional<rfb::Microseconds> wake_time_;
  std::vector<proto::Rect> changes_;
  bool keep_short_ = false;
  std::shared_ptr<VideoStream> video_;
  bool video_failed_ = false;

  Clock::time_point frame_time_;
  bool frame_requested_ = false;
  bool refresh_due_ = false;
  std::optional<std::uint64_t> refresh_ticket_;

  Job job_;
  std::shared_ptr<EncoderPool::Done> on_encoded_ =
      std::make_shared<EncoderPool::Done>([this](const auto& encoded) { finish(encoded); });
};

}  // namespace deskproto::vnc
