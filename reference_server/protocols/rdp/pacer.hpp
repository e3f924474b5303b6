#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "proto/frame_budget.hpp"
#include "reference_server/core/turn_timer.hpp"
#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto::server::rdp {

/// Fits one client's frames to its link. The graphics pipeline acknowledges frames. For a client
/// without it, TCP's own acknowledgements have to do.
class Pacer {
 public:
  /// `on_turn` is called from the event loop when `has_turn` may hold again.
  Pacer(EventLoop& loop, const Stream& stream, Clock::duration round_trip,
        std::function<void()> on_turn);

  /// A near link always has its turn.
  bool is_near() const { return link_.is_near(); }
  bool has_turn() { return is_near() || turn_timer_.has_turn(link_); }
  struct Allowance : proto::FrameBudget::Allowance {
    /// For H.264, in place of the encoder's own rate control, which steers only an average.
    std::optional<int> quantiser;
  };
  /// `video_kbps` is what H.264 may take on a fast link.
  Allowance allow(std::size_t owed_pixels, int video_kbps);

  /// A frame is about to be written.
  void begin_frame(const proto::FrameBudget::Spending& frame);
  /// All of it has been, and the client will not acknowledge it.
  void watch_socket();
  /// The client has acknowledged all but so many frames.
  void on_acknowledged(std::size_t in_flight);

 private:
  void look_at_socket();

  const Stream& stream_;
  proto::LinkModel link_;
  proto::FrameBudget budget_;
  Clock::time_point narrow_until_;
  core::TurnTimer turn_timer_;
  Timer socket_timer_;
  std::vector<std::uint64_t> ends_;  ///< Of the frames that TCP has yet to acknowledge.
};

}  // namespace deskproto::server::rdp
