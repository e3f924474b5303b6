#pragma once

#include "reference_server/desktop/connection.hpp"
#include "reference_server/desktop/desktop.hpp"

namespace deskproto::desktop {

/// Gives a screen with one output another size through RandR, or leaves it as it was.
ResizeOutcome resize_screen(const Connection& x, proto::Size size);

}  // namespace deskproto::desktop
