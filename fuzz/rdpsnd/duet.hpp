#pragma once

#include "fuzz/target.hpp"

namespace deskproto::fuzz {

void rdpsnd_duet(proto::Bytes input);

}  // namespace deskproto::fuzz
