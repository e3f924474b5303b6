#pragma once

#include "proto/rdp/nla_crypto.hpp"

namespace deskproto {

/// For one new session. In a build without Nettle it turns NLA off. Throws `Failure`.
proto::rdp::NlaConfig new_nla_config();

}  // namespace deskproto
