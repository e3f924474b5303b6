#pragma once

#include "reference_server/options.hpp"
#include "reference_server/screen/backend.hpp"

namespace deskproto::server {

/// The back end for the desktop that the options name, or else for the session's own.
screen::OpenBackend choose_desktop(EventLoop& loop, const Options& options,
                                   const std::string& state_folder);

}  // namespace deskproto::server
