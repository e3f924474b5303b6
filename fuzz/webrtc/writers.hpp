#pragma once

#include "fuzz/target.hpp"

namespace deskproto::fuzz {

void webrtc_writers(proto::Bytes input);

}  // namespace deskproto::fuzz
