#pragma once

#include "fuzz/target.hpp"

namespace deskproto::fuzz {

void rdp_duet(proto::Bytes input);

}  // namespace deskproto::fuzz
