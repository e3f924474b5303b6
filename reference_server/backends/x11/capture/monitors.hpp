#pragma once

#include <memory>
#include <span>
#include <vector>

#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::x11 {

/// Whether the X server has RandR of version 1.`minor` or later.
bool has_randr(const Connection& x, std::uint32_t minor);

struct RandrMonitor {
  xcb_atom_t name = XCB_ATOM_NONE;
  proto::Rect area;
  bool automatic = true;  ///< It stands for an output, and nobody has defined it.
};

/// The lit monitors, cut to a screen of `size`. Where RandR lists none, one covers the screen.
std::vector<RandrMonitor> read_monitors(const Connection& x, proto::Size size);

/// Whether the two have the same areas, in any order.
bool same_areas(std::span<const RandrMonitor> present, const Monitors& wanted);

/// Gives each of RandR's monitors an id, which it keeps for as long as it exists.
class MonitorIds {
 public:
  /// If `wanted` has the areas of `present`, its ids, flags and order are taken over.
  void update(std::vector<RandrMonitor> present, const Monitors& wanted);
  const std::shared_ptr<const Monitors>& monitors() const { return monitors_; }

 private:
  Monitors identify(std::span<const RandrMonitor> present) const;

  std::vector<RandrMonitor> known_;  ///< In the order of `monitors_`.
  std::shared_ptr<const Monitors> monitors_ = std::make_shared<Monitors>();
};

}  // namespace deskproto::server::x11
