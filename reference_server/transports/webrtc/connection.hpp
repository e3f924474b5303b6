#pragma once

#include <functional>
#include <memory>

#include "reference_server/transports/webrtc/ice.hpp"
#include "reference_server/transports/webrtc/peer.hpp"
#include "support/dtls.hpp"

namespace deskproto::server::webrtc {

/// What a port's peers share.
struct Surroundings {
  EventLoop& loop;
  const DtlsIdentity& identity;
  std::function<std::unique_ptr<IceAgent>(IceAgent::Handler&)> make_ice_agent;
  Clock::duration connect_limit;
};

/// Stacks DTLS on ICE, and SRTP and SCTP on DTLS.
std::unique_ptr<Peer> make_connection(const Surroundings& surroundings, Peer::Handler& handler,
                                      const Peer::Options& options);

}  // namespace deskproto::server::webrtc
