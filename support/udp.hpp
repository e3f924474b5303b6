#pragma once

#include <compare>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/webrtc/datagram.hpp"
#include "support/event_loop.hpp"
#include "support/tcp.hpp"

namespace deskproto {

/// IPv4 is always held as such, even when it came through an IPv6 socket.
using UdpAddress = proto::webrtc::Address;

/// Nothing, unless the host is an IP address.
std::optional<UdpAddress> to_udp_address(const Endpoint& numeric);
Endpoint to_endpoint(const UdpAddress& address);

/// Those that the interfaces have now, but for link-local ones, with port 0.
std::vector<UdpAddress> interface_addresses();

/// The two ends of an exchange. Sending on the path that a datagram came by answers from the
/// address that was asked. A `local` of zeros leaves the choice to the kernel.
struct UdpPath {
  UdpAddress local{};
  UdpAddress remote{};

  friend auto operator<=>(const UdpPath&, const UdpPath&) = default;
};

/// Receives datagrams until it is destroyed. `[::]` takes IPv4 too.
class UdpSocket {
 public:
  /// The bytes live until it returns. It may destroy the socket.
  using Received = std::function<void(proto::MutableBytes datagram, const UdpPath& path)>;

  /// Port 0 picks a free port. Throws `Failure`.
  UdpSocket(EventLoop& loop, const Endpoint& where, Received received);
  ~UdpSocket();

  const UdpAddress& bound() const;
  /// The bound address or, for a wildcard, those that the interfaces have now, loopback last.
  std::vector<UdpAddress> local_addresses() const;
  /// Whether the socket speaks the address's version of IP.
  bool can_reach(const UdpAddress& address) const;

  /// Never waits: what the kernel does not take is lost, like any datagram.
  void send(proto::Bytes datagram, const UdpPath& path);

 private:
  struct State;
  std::shared_ptr<State> state_;
};

/// Looks a host up, and gives no addresses if it is not known. `found` is called from the loop.
[[nodiscard]] Pending resolve_udp(EventLoop& loop, const Endpoint& target,
                                  std::function<void(const std::vector<UdpAddress>&)> found);

}  // namespace deskproto
