#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "proto/webrtc/candidate.hpp"
#include "support/udp.hpp"

namespace deskproto::server::webrtc {

/// Where a check may go for a peer's candidate. A peer names these freely, so the server's own
/// loopback, groups and the ports of system services are left out. So are names.
std::optional<UdpAddress> address_to_check(const proto::webrtc::Candidate& candidate);

/// Times the ICE checks of all a port's peers, which open our NAT to theirs.
class IceChecks {
 public:
  static constexpr std::size_t most_candidates = 16;
  static constexpr int most_tries = 8;
  /// Between any two checks.
  static constexpr std::chrono::milliseconds pause{20};

  explicit IceChecks(EventLoop& loop) : timer_{loop} {}

  /// Calls `send` up to `most_tries` times, ever more slowly. It must not call back.
  void add(const void* owner, std::function<void()> send);
  void remove(const void* owner);

 private:
  struct Check {
    const void* owner;
    std::function<void()> send;
    Clock::time_point due;
    int tries = 0;
  };

  void send_next();

  std::vector<Check> checks_;
  Timer timer_;
};

}  // namespace deskproto::server::webrtc
