#pragma once

// Plain sockets that never block. A relay passes on the end of each direction by itself, and
// records the addresses, and a `Stream` can do neither.

#include <vector>

#include "conformance/captures/packet.hpp"
#include "conformance/record/descriptor.hpp"
#include "support/stream.hpp"

namespace deskproto::record {

using captures::Address;

/// Never empty. Throws `Failure`.
std::vector<Address> resolve(const Endpoint& endpoint);
bool is_loopback(const Address& address);

/// `[::]` takes IPv4 too. Throws `Failure`.
Descriptor listen_on(const Address& address);
Address local_address(const Descriptor& socket);

// These two give no descriptor if they fail, and set `errno`.
Descriptor accept_from(const Descriptor& listener, Address& peer);
/// The socket becomes writable once `connection_error` has its answer.
Descriptor begin_connecting(const Address& address);
int connection_error(const Descriptor& socket);

}  // namespace deskproto::record
