#pragma once

#include "proto/adapters/openssl_tls.hpp"

namespace deskproto {

using proto::adapters::TlsContext;

}  // namespace deskproto
