#pragma once

#include <cstdint>
#include <string>

namespace deskproto::selkies {

struct Settings {
  std::string desktop_name;
  bool view_only = false;
  int framerate = 60;
  int bitrate_kbps = 0;  ///< For H.264. 0 suits the stream's size.
  int height = 0;        ///< A taller screen is scaled down to this. 0 for never.
  std::uint32_t clipboard_limit = 0;
};

}  // namespace deskproto::selkies
