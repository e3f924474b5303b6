#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string_view>

#include "reference_server/transports/webrtc/peer.hpp"
#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto::server::webrtc {

struct PortOptions {
  Endpoint address;  ///< Port 0 picks a free one. `[::]` takes IPv4 too.
  /// Asked for our public address, which is then announced, and makes the port check its peers'
  /// candidates. Without one, no host is contacted.
  std::optional<Endpoint> stun_server;
  /// Announced as it is. Port 0 stands for the port that was bound.
  std::optional<Endpoint> public_address;
  /// A peer closes unless it has connected this long after `add_peer`.
  Clock::duration connect_limit = std::chrono::seconds{30};
  /// A peer closes this long after its last ICE check, by which it consents to be sent more.
  Clock::duration consent_limit = std::chrono::seconds{30};
};

/// Reads `stun:HOST[:PORT]` or `stun://HOST[:PORT]`. Empty text gives nothing. Throws `Failure`.
std::optional<Endpoint> parse_stun_url(std::string_view url);
/// Throws `Failure` unless it is `turn:` or `turns:`, then `HOST[:PORT][?transport=udp|tcp]`.
void check_turn_url(std::string_view url);
/// Reads `IP`, `IP:PORT` or `[IPV6]:PORT`. Throws `Failure`.
Endpoint parse_public_address(std::string_view text);

/// The UDP port that all peers share. It must outlive them.
class Port {
 public:
  /// Throws `Failure`.
  Port(EventLoop& loop, const PortOptions& options);
  ~Port();

  /// The numeric address and the port that were bound.
  Endpoint endpoint() const;

  std::unique_ptr<Peer> add_peer(Peer::Handler& handler, const Peer::Options& options);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace deskproto::server::webrtc
