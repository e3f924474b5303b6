#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "reference_server/frontends/rdp/batch.hpp"
#include "reference_server/frontends/rdp/link.hpp"
#include "reference_server/frontends/services.hpp"

namespace deskproto::rdp {

/// Keeps one client's screen and cursor up to date. It writes an update only when the socket has
/// drained, so sound waits behind one at most. Meanwhile changes merge: a slow client skips frames.
class Presenter final : desktop::Watcher {
 public:
  Presenter(const Services& services, BatchEncoders& encoders, Link& link);
  Presenter(const Presenter&) = delete;
  Presenter& operator=(const Presenter&) = delete;
  ~Presenter();

  void receive(const proto::rdp::Event& event);
  /// Does whatever can be done now.
  void pump();

 private:
  void on_frame(const desktop::Change& change) override;
  void on_refreshed(std::uint64_t ticket) override;
  void on_cursor_shape() override;

  void spoil(const desktop::Region& area);
  bool follow_resize();
  void send_cursor();
  bool send_batch();
  void start_batch();
  void request_frame();

  desktop::Desktop& desktop_;
  BatchEncoders& encoders_;
  Link& link_;
  Attendance attendance_{link_.tally()};
  Timer turn_timer_;

  desktop::Region damage_;
  std::shared_ptr<Batch> batch_ = std::make_shared<Batch>();
  bool encoding_ = false;
  bool suppressed_ = false;
  bool cursor_owed_ = false;

  proto::Size frame_size_;
  bool frame_requested_ = false;
  Clock::time_point frame_time_;
  std::optional<std::uint64_t> refresh_ticket_;
};

}  // namespace deskproto::rdp
