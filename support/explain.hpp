#pragma once

#include <string>

#include "proto/wire/result.hpp"

namespace deskproto {

/// One line for people, such as `WebSocketFrame: opcode: invalid value (3), at byte 152`.
std::string explain(const proto::Error& error);

}  // namespace deskproto
