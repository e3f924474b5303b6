#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "reference_server/core/link.hpp"

namespace deskproto::server::core {

/// The options that hold for every protocol.
struct Settings {
  std::string desktop_name{};
  bool view_only = false;
  int framerate = 60;
  int bitrate_kbps = 0;  ///< For H.264. 0 suits the picture's size.
  int height = 0;        ///< A taller screen is scaled down to this for browsers. 0 for never.
  std::uint32_t clipboard_limit = 16 * 1024 * 1024;
  std::vector<std::uint32_t> blocked_keysyms{};

  Rights rights_of(bool is_guest) const {
    return is_guest ? Rights::guest : view_only ? Rights::view_only : Rights::full;
  }
};

}  // namespace deskproto::server::core
