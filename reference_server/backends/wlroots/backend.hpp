#pragma once

#include "reference_server/screen/backend.hpp"

namespace deskproto::server::wlroots {

/// Whether the compositor lets its clients capture it. Throws `Failure` if none answers.
bool can_capture(const std::string& display);

/// Serves one output of a compositor that has wlroots' protocols, such as sway. Pictures have a
/// thread, and all else runs on `loop`.
screen::OpenBackend backend(EventLoop& loop, screen::Options options);

}  // namespace deskproto::server::wlroots
