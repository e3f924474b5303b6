#pragma once

#include "reference_server/transports/http/server.hpp"

namespace deskproto::server::web {

/// Serves the browser client at `/`. Its files hold no secret, so they need no token.
void add_client(http::Server& server);

}  // namespace deskproto::server::web
