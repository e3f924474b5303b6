#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "reference_server/core/services.hpp"
#include "reference_server/core/silence_watch.hpp"

namespace deskproto::server::core {

/// All that one viewer may do to the desktop. It drops what the viewer has no right to, holds a
/// flood of input back, and releases keys and buttons when the viewer goes silent or leaves.
class Seat {
 public:
  /// `link` must outlive it.
  Seat(const Services& services, Link& link);

  /// Whether this is the mover or the owner that a `Watcher` has been told of.
  bool is(std::uint64_t controller) const { return controller_ && controller_->id() == controller; }
  bool is_guest() const { return link_.rights == Rights::guest; }
  bool may_resize() const { return controller_ && services_.desktop.capabilities().resize; }
  bool congested() const { return controller_ && controller_->congested(); }

  // As in `Controller`.
  void key(screen::KeyName name, bool down);
  void pointer(proto::Point position, std::uint16_t buttons);
  void set_clipboard(std::string utf8);
  std::optional<std::uint64_t> resize(proto::Size size, screen::Monitors monitors = {});

  /// Call it after each batch of input. The link is not read while the display is behind with it.
  void regulate_reading();

 private:
  bool is_blocked(screen::KeyName name) const;

  const Services& services_;
  Link& link_;
  std::optional<Controller> controller_;  ///< None for a viewer that may only look.
  std::optional<SilenceWatch> silence_watch_;
  Timer congestion_timer_;
};

}  // namespace deskproto::server::core
