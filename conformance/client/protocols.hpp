#pragma once

#include <fmt/format.h>

#include <string>

#include "support/failure.hpp"

namespace deskproto::client {

/// Throws `Failure` unless `--protocol` may have this value.
inline void require_known_protocol(const std::string& name) {
  if (name == "rfb" || name == "selkies" || name == "selkies-upstream") return;
  if (name == "selkies-webrtc" || name == "vnrit" || name == "rdpsnd") return;
  throw Failure{
      fmt::format("unknown protocol '{}'; give --protocol rfb, selkies, selkies-upstream, "
                  "selkies-webrtc, vnrit or rdpsnd",
                  name)};
}

}  // namespace deskproto::client
