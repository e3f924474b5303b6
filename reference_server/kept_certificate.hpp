#pragma once

#include <memory>
#include <string>
#include <vector>

#include "support/tls.hpp"

namespace deskproto::server {

struct Certificate {
  std::shared_ptr<TlsContext> tls;
  std::string file{};  ///< It alone, without its key. May be empty.
};

/// The server's own certificate, which is made once and kept in `folder`. It names this machine and
/// `hosts`. If it cannot be kept, a new one serves until the server ends. Throws `Failure` if the
/// kept one is damaged.
Certificate kept_certificate(const std::string& folder, std::vector<std::string> hosts);

std::string host_name();

}  // namespace deskproto::server
