#pragma once

#include <memory>
#include <string>

#include "support/tls.hpp"

namespace deskproto::server {

/// `$XDG_STATE_HOME/deskproto`, or its default. Empty if there is no home either.
std::string usual_state_folder();

/// The server's own certificate, which is made once and kept in `folder`. If it cannot be kept, a
/// new one serves until the server ends. Throws `Failure` if the kept one is damaged.
std::shared_ptr<TlsContext> kept_certificate(const std::string& folder);

}  // namespace deskproto::server
