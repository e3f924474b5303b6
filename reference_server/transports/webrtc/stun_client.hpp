#pragma once

#include <optional>

#include "proto/webrtc/stun.hpp"
#include "support/udp.hpp"

namespace deskproto::server::webrtc {

/// Learns from a STUN server at which address the world sees a socket. It goes on asking, which
/// follows a changing address and keeps a NAT's mapping open.
class StunClient {
 public:
  StunClient(EventLoop& loop, UdpSocket& socket, Endpoint server);

  /// The latest answer.
  const std::optional<UdpAddress>& public_address() const { return public_address_; }
  /// Ignores all but the server's answer to the open question.
  void receive(const proto::webrtc::stun::Message& message, const UdpAddress& from);

 private:
  void look_up();
  void ask(Clock::duration patience);
  void give_up(std::string_view why);
  void rest();

  EventLoop& loop_;
  UdpSocket& socket_;
  Endpoint server_;
  Pending lookup_;
  Timer timer_;
  std::optional<UdpAddress> asked_;
  proto::webrtc::stun::TransactionId transaction_{};
  std::optional<UdpAddress> public_address_;
  bool warned_ = false;
};

}  // namespace deskproto::server::webrtc
