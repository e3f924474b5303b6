#pragma once

#include "reference_server/screen/backend.hpp"

namespace deskproto::server::pipewire {

enum class Interface { portal, mutter };

/// Serves one monitor of a Wayland desktop, such as GNOME or KDE, whose pictures come through
/// PipeWire. They have a thread, and all else runs on `loop`. The portal's consent is kept in
/// `state_folder`, unless that is empty.
screen::OpenBackend backend(EventLoop& loop, Interface interface, screen::Options options,
                            std::string state_folder);

}  // namespace deskproto::server::pipewire
