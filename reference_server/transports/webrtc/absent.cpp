// Stands in for the UDP port in a build without WebRTC.

#include "reference_server/transports/webrtc/port.hpp"
#include "support/failure.hpp"
#include "support/parts.hpp"

#if !DESKPROTO_WEBRTC
namespace deskproto::server::webrtc {

struct Port::State {};

Port::Port(EventLoop& /*loop*/, const PortOptions& /*options*/) {
  throw Failure{built_with::webrtc.absence()};
}
Port::~Port() = default;
Endpoint Port::endpoint() const { return {}; }
std::unique_ptr<Peer> Port::add_peer(Peer::Handler& /*handler*/, const Peer::Options& /*options*/) {
  return nullptr;
}

}  // namespace deskproto::server::webrtc
#endif
