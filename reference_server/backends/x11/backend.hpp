#pragma once

#include "reference_server/screen/backend.hpp"
#include "support/failure.hpp"

namespace deskproto::server::x11 {

/// The X server is a Wayland session's, and has no picture of its own.
struct Rootless : Failure {
  using Failure::Failure;
};

/// Serves an X display, with one thread for its pictures and another for all else.
screen::OpenBackend backend(screen::Options options);

}  // namespace deskproto::server::x11
