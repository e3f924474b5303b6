#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "proto/adapters/rfb_channels.hpp"
#include "proto/rfb/limits.hpp"
#include "proto/rfb/security.hpp"

namespace deskproto::vnc {

struct Settings {
  std::string desktop_name;
  std::string password;
  /// What is offered on the RFB port, best first.
  std::vector<proto::rfb::Security> security;
  std::shared_ptr<const proto::adapters::ServerChannels> channels;
  bool view_only = false;
  bool always_shared = false;
  int framerate = 60;
  int bitrate_kbps = 0;  ///< For H.264. 0 suits the screen's size.
  std::uint32_t clipboard_limit = proto::rfb::Limits{}.clipboard_bytes;
};

}  // namespace deskproto::vnc
