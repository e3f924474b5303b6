#include "reference_server/transports/webrtc/port.hpp"

#include "reference_server/transports/webrtc/connection.hpp"
#include "reference_server/transports/webrtc/ice_port.hpp"

namespace deskproto::server::webrtc {

struct Port::State {
  State(EventLoop& loop, const PortOptions& options)
      : ice{loop, options},
        surroundings{loop, identity,
                     [this](IceAgent::Handler& handler) { return ice.make_agent(handler); },
                     options.connect_limit} {}

  DtlsIdentity identity;
  IcePort ice;
  Surroundings surroundings;
};

Port::Port(EventLoop& loop, const PortOptions& options)
    : state_{std::make_unique<State>(loop, options)} {}

Port::~Port() = default;

Endpoint Port::endpoint() const { return to_endpoint(state_->ice.bound()); }

std::unique_ptr<Peer> Port::add_peer(Peer::Handler& handler, const Peer::Options& options) {
  return make_connection(state_->surroundings, handler, options);
}

}  // namespace deskproto::server::webrtc
