#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "reference_server/transports/webrtc/ice.hpp"
#include "reference_server/transports/webrtc/ice_checks.hpp"
#include "reference_server/transports/webrtc/port.hpp"
#include "reference_server/transports/webrtc/stun_client.hpp"
#include "support/udp.hpp"

namespace deskproto::server::webrtc {

/// ICE (RFC 8445) for any number of peers on one socket: lite, or with checks of our own if there
/// is a STUN server. Either way the peer controls. A signed check ties its
/// path to a peer. Whatever comes by any other path is dropped without a reply.
class IcePort {
 public:
  /// Throws `Failure`.
  IcePort(EventLoop& loop, const PortOptions& options);

  const UdpAddress& bound() const { return socket_.bound(); }
  /// The agent must not outlive this.
  std::unique_ptr<IceAgent> make_agent(IceAgent::Handler& handler);

 private:
  class Agent;

  void receive(proto::MutableBytes datagram, const UdpPath& path);
  void receive_stun(proto::Bytes datagram, const UdpPath& path);

  EventLoop& loop_;
  Clock::duration consent_limit_;
  UdpSocket socket_;
  std::optional<Endpoint> stated_address_;
  std::optional<StunClient> stun_client_;
  IceChecks checks_;
  std::map<std::string, Agent*, std::less<>> by_ufrag_;
  std::map<UdpPath, Agent*> by_path_;
};

}  // namespace deskproto::server::webrtc
