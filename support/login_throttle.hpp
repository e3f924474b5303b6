#pragma once

#include <arpa/inet.h>

#include <array>
#include <optional>
#include <string>

#include "proto/adapters/login_throttle.hpp"
#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto {

/// The library's throttle, for the peers of our streams.
class LoginThrottle : public proto::adapters::LoginThrottle {
 public:
  std::optional<Clock::duration> record(const Endpoint& peer, bool correct,
                                        Clock::time_point now = deskproto::Clock::now()) {
    const std::string unscoped = peer.host.substr(0, peer.host.find('%'));
    std::array<std::uint8_t, sizeof(in6_addr)> address{};
    if (inet_pton(AF_INET, unscoped.c_str(), address.data()) != 1) {
      inet_pton(AF_INET6, unscoped.c_str(), address.data());
    }
    return proto::adapters::LoginThrottle::record(address, correct, now);
  }
};

}  // namespace deskproto
