#pragma once

#include "conformance/client/connection.hpp"

namespace deskproto::suites {

/// The connection's picture with its Open H.264 rectangles decoded into it. Throws `Fault`.
client::Picture picture_with_h264(const client::Connection& connection);

}  // namespace deskproto::suites
