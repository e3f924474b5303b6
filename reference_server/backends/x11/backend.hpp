#pragma once

#include <cstddef>
#include <string>

#include "reference_server/screen/backend.hpp"

namespace deskproto::server::x11 {

struct Options {
  std::string display;
  int framerate = 60;                              ///< A ceiling on captures a second.
  std::size_t clipboard_limit = 16 * 1024 * 1024;  ///< In bytes of UTF-8.
};

/// Serves an X display, with one thread for its pictures and another for all else.
screen::OpenBackend backend(Options options);

}  // namespace deskproto::server::x11
