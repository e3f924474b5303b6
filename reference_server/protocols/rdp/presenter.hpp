#pragma once

#include <cstdint>
#include <memory>

#include "reference_server/core/frame_feed.hpp"
#include "reference_server/protocols/rdp/batch.hpp"
#include "reference_server/protocols/rdp/link.hpp"

namespace deskproto::server::rdp {

/// Keeps one client's screen and cursor up to date. It writes an update only when the socket has
/// drained, so sound waits behind one at most. Meanwhile changes merge: a slow client skips frames.
class Presenter final : core::Watcher {
 public:
  Presenter(const core::Services& services, Link& link);
  Presenter(const Presenter&) = delete;
  Presenter& operator=(const Presenter&) = delete;
  ~Presenter();

  void receive(const proto::rdp::Event& event);
  /// Does whatever can be done now.
  void pump();

 private:
  void on_frame(const screen::Change& change) override;
  void on_refreshed(std::uint64_t ticket) override;
  void on_cursor_shape() override;

  void spoil(const screen::Region& area);
  bool follow_resize();
  void send_cursor();
  bool send_batch();
  void start_batch();

  core::Desktop& desktop_;
  core::WorkerPool& workers_;
  Link& link_;
  core::FrameFeed frames_;
  Timer turn_timer_;

  screen::Region damage_;
  std::shared_ptr<Batch> batch_ = std::make_shared<Batch>();
  bool encoding_ = false;
  bool suppressed_ = false;
  bool cursor_owed_ = false;

  proto::Size frame_size_;
};

}  // namespace deskproto::server::rdp
