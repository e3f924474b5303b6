#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "support/stream.hpp"

namespace deskproto::server::web {

/// The servers that a viewer may use to reach us.
struct IceServers {
  /// As a browser's `RTCIceServer`.
  struct Entry {
    std::vector<std::string> urls;
    std::string username{};
    std::string credential{};
  };

  /// How long a viewer has to ask the relay for an address. It keeps that one for longer.
  static constexpr std::chrono::minutes credential_life{10};

  /// With fresh credentials, made as draft-uberti-behave-turn-rest has it. Throws `Failure`.
  std::vector<Entry> for_viewer() const;

  std::optional<Endpoint> stun;
  std::vector<std::string> turn;
  std::string turn_secret;
};

}  // namespace deskproto::server::web
