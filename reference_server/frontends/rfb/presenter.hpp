#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "reference_server/frontends/rfb/encoder_pool.hpp"
#include "reference_server/frontends/rfb/flow_control.hpp"
#include "reference_server/frontends/rfb/link.hpp"
#include "reference_server/frontends/rfb/notifier.hpp"
#include "reference_server/frontends/rfb/settings.hpp"

namespace deskproto::vnc {

/// Decides when one viewer gets an update and what goes into it. One is under way at a time.
class Presenter final : desktop::Watcher {
 public:
  /// `controller` is null for a viewer that may only look.
  Presenter(EventLoop& loop, desktop::Desktop& desktop, EncoderPool& encoders,
            const Settings& settings, Link& link, desktop::Controller* controller);
  Presenter(const Presenter&) = delete;
  Presenter& operator=(const Presenter&) = delete;
  ~Presenter();

  /// Takes note of the events that concern it. Call `pump` after a batch of them.
  void receive(const rfb::Event& event);
  /// Starts an update if one is due.
  void pump();
  /// Sound goes out between updates, so while it plays they are kept short.
  void keep_updates_short(bool keep_short) { keep_short_ = keep_short; }

 private:
  /// The update requests that are still to be answered.
  struct Requests {
    std::size_t count = 0;
    Region area;
    Region whole;  ///< The part that was asked for in full.
    bool any_full = false;

    void merge(const Requests& other);
  };

  void on_frame(const desktop::Change& change) override;
  void on_refreshed(std::uint64_t ticket) override;
  void on_cursor_shape() override { pump(); }
  void on_pointer_moved(std::uint64_t mover) override;
  void on_leds() override { pump(); }
  void on_resize_outcome(std::uint64_t ticket, desktop::ResizeOutcome outcome) override;

  void on_request(const rfb::FramebufferUpdateRequest& request);
  bool may_start();
  Damage::Terms terms_for(const rfb::UpdateSettings& settings) const;
  void follow_cursor(const rfb::UpdateSettings& settings);
  bool await_fresh_frame();
  void request_frame();
  void plan_layout(Job& job);
  void plan_pixels(Job& job, Damage::Terms terms);
  bool suits_video(const rfb::UpdateSettings& settings, const Damage::Terms& terms) const;
  void finish(const std::shared_ptr<const EncodedUpdate>& encoded);
  void send_fence(std::size_t behind_bytes);
  void watch_for_rest();

  desktop::Desktop& desktop_;
  EncoderPool& encoders_;
  const Settings& settings_;
  Link& link_;
  desktop::Controller* controller_;
  Attendance attendance_{link_.tally()};

  Requests requests_;
  proto::Rect continuous_area_;
  FlowControl flow_;
  Timer turn_timer_;
  bool keep_short_ = false;

  Notifier notifier_;
  Damage damage_;
  DrawnCursor drawn_cursor_;
  std::shared_ptr<VideoStream> video_;
  bool video_failed_ = false;
  Timer rest_timer_;

  proto::Size frame_size_;
  Clock::time_point frame_time_;
  bool frame_requested_ = false;
  bool refresh_due_ = false;
  std::optional<std::uint64_t> refresh_ticket_;

  Job job_;
  Requests answering_;
  bool encoding_ = false;
  std::shared_ptr<EncoderPool::Done> on_encoded_ =
      std::make_shared<EncoderPool::Done>([this](const auto& encoded) { finish(encoded); });
};

}  // namespace deskproto::vnc
