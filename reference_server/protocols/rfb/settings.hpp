#pragma once

#include <memory>
#include <string>
#include <vector>

#include "proto/adapters/rfb_channels.hpp"
#include "proto/rfb/security.hpp"

namespace deskproto::server::rfb {

struct Settings {
  std::string password;
  std::string view_password;  ///< For guests. May be empty.
  /// What is offered on the RFB port, best first.
  std::vector<proto::rfb::Security> security;
  std::shared_ptr<const proto::adapters::ServerChannels> channels;
  bool always_shared = false;
};

}  // namespace deskproto::server::rfb
