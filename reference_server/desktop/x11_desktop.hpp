#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>

#include "reference_server/desktop/desktop.hpp"
#include "support/event_loop.hpp"

namespace deskproto::desktop {

struct X11Options {
  std::string display;
  int framerate = 60;                              ///< A ceiling on captures a second.
  std::size_t clipboard_limit = 16 * 1024 * 1024;  ///< In bytes of UTF-8.
  /// Called once, on the loop's thread, when the display can no longer be served.
  std::function<void(const std::string& reason)> on_lost;
};

/// Connects to an X server and takes the first frame. Throws `Failure`.
std::unique_ptr<Desktop> open_x11_desktop(EventLoop& loop, X11Options options);

}  // namespace deskproto::desktop
