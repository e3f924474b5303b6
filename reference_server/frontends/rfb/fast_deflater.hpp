#pragma once

#ifdef DESKPROTO_HAS_ISAL
#include "proto/adapters/isal.hpp"
#else
#include "proto/adapters/zlib.hpp"
#endif

namespace deskproto::vnc {

#ifdef DESKPROTO_HAS_ISAL
using FastDeflater = proto::adapters::IsalDeflater;
#else
using FastDeflater = proto::adapters::ZlibDeflater;
#endif

}  // namespace deskproto::vnc
