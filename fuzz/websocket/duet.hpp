#pragma once

#include "fuzz/target.hpp"

namespace deskproto::fuzz {

void websocket_duet(proto::Bytes input);

}  // namespace deskproto::fuzz
