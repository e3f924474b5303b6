#pragma once

#include "proto/picture.hpp"
#include "reference_server/transports/http/server.hpp"

namespace deskproto::server::web {

/// What the page must know, and RFB has no message for.
struct Offer {
  bool view_only = false;
  bool resize = false;
  std::uint32_t clipboard_limit = 0;
  proto::Size smallest_screen;
  proto::Size largest_screen;
};

/// Serves the browser client at `/`. Its files hold no secret, so they need no token.
void add_client(http::Server& server, const Offer& offer);

}  // namespace deskproto::server::web
