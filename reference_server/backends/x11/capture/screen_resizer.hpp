#pragma once

#include <optional>
#include <utility>

#include "reference_server/backends/x11/connection.hpp"
#include "reference_server/screen/frame.hpp"

namespace deskproto::server::x11 {

/// The smallest and the largest size that RandR allows the screen, if the display has RandR.
std::optional<std::pair<proto::Size, proto::Size>> size_range(const Connection& x);

/// Gives a screen with one output another size and other monitors through RandR, or leaves it as
/// it was. With no `monitors`, a screen that changes its size gets one that covers it.
ResizeOutcome resize_screen(const Connection& x, proto::Size size, const Monitors& monitors);

}  // namespace deskproto::server::x11
