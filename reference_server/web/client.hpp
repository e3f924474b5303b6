#pragma once

#include "reference_server/core/services.hpp"
#include "reference_server/transports/http/server.hpp"
#include "reference_server/web/ice_servers.hpp"

namespace deskproto::server::web {

/// Serves the browser client at `/`, and below `/api/` what it must know and no protocol has a
/// message for. Its files hold no secret, so they need no token.
void add_client(http::Server& server, const core::Services& services,
                const IceServers& ice_servers);

}  // namespace deskproto::server::web
