#pragma once

#include <fmt/core.h>

#include <string>

#include "support/failure.hpp"

namespace deskproto::client {

/// Throws `Failure` unless `--protocol` may have this value.
inline void require_known_protocol(const std::string& name) {
  if (name == "rfb" || name == "selkies" || name == "selkies-upstream") return;
  throw Failure{
      fmt::format("unknown protocol '{}'; give --protocol rfb, selkies or selkies-upstream", name)};
}

}  // namespace deskproto::client
