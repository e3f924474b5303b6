#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "reference_server/core/frame_feed.hpp"
#include "reference_server/protocols/rdp/bitmap_batch.hpp"
#include "reference_server/protocols/rdp/link.hpp"
#include "reference_server/protocols/rdp/pacer.hpp"

namespace deskproto::server::rdp {

class GraphicsBatch;

/// Keeps one client's screen and cursor up to date. It writes part of a frame only when the socket
/// has drained, so sound waits behind one at most. Meanwhile changes merge: a slow client skips
/// frames.
class Presenter final : core::Watcher {
 public:
  /// A client that `promises_pipeline` is given a moment to open it, and is spared bitmaps.
  Presenter(const core::Services& services, Link& link, bool promises_pipeline,
            Clock::duration round_trip);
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
  void on_encoded();

  void receive_graphics(const proto::Piece& piece);
  bool has_pipeline() const;
  proto::Size client_size() const;
  bool follow_resize();
  void send_cursor();
  bool send_batch();
  void start_batch();
  void watch_for_rest();

  const core::Services& services_;
  core::Desktop& desktop_;
  Link& link_;
  core::FrameFeed frames_;
  Pacer pacer_;
  Timer turn_timer_;
  Timer rest_timer_;
  Timer pipeline_timer_;  ///< It runs while the pipeline is waited for.

  Damage damage_;
  std::vector<proto::Rect> changes_;
  std::shared_ptr<BitmapBatch> bitmaps_ = std::make_shared<BitmapBatch>();
  std::shared_ptr<GraphicsBatch> graphics_;
  std::unique_ptr<proto::rdp::ChannelJoiner<>> graphics_joiner_;
  std::shared_ptr<Batch> batch_ = bitmaps_;  ///< Whichever was planned last.
  bool encoding_ = false;
  bool suppressed_ = false;
  bool cursor_owed_ = false;

  proto::Size frame_size_;
};

}  // namespace deskproto::server::rdp
