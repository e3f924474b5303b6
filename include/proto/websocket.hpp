#pragma once

// WebSocket (RFC 6455): the upgrade handshake and the framing, for both roles and for captures.

#include "proto/http.hpp"
#include "proto/websocket/client.hpp"
#include "proto/websocket/observer.hpp"
#include "proto/websocket/server.hpp"
