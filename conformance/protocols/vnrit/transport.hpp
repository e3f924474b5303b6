#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "conformance/protocols/vnrit/descriptions.hpp"
#include "proto/webrtc/stun.hpp"
#include "support/dtls.hpp"
#include "support/udp.hpp"

namespace deskproto::vnrit {

/// As much of a peer connection as a server demands before it takes input: ICE's checks, both ways,
/// and DTLS. It gathers no candidates, so it needs a server that can be reached.
class Transport final : private DtlsSession::Handler {
 public:
  /// `server` is the numeric address that signalling goes to. Throws `Failure`.
  Transport(EventLoop& loop, const std::string& server);
  Transport(const Transport&) = delete;
  Transport& operator=(const Transport&) = delete;
  ~Transport();

  const Identity& identity() const { return identity_; }
  /// Makes `identity` name a certificate that is not ours.
  void misstate_fingerprint();

  /// Takes the credentials and the candidates of the server's section.
  void start(const sdp::Media& remote, bool controlling);
  /// Ignores one that is not for UDP at a numeric address.
  void add_candidate(std::string_view text);

  std::size_t candidates() const { return candidates_.size(); }
  bool reached() const { return path_.has_value(); }
  std::string why_unreached() const;
  /// Our address as the server sees it, once it is reached.
  std::string own_candidate() const;
  bool secured() const { return secured_; }
  /// Why DTLS ended, if it has.
  const std::string& failure() const { return failure_; }
  std::size_t rtp_packets() const { return rtp_packets_; }

 private:
  std::vector<UdpAddress> destinations() const;
  void send_checks();
  void send_stun(const proto::webrtc::stun::Message& message, const std::string& password,
                 const UdpPath& path);
  void on_datagram(proto::Bytes datagram, const UdpPath& path);
  void on_stun(const proto::webrtc::stun::Message& message, const UdpPath& path);

  void on_dtls_output(proto::Bytes datagram) override;
  void on_dtls_connected(const SrtpKeys& /*keys*/) override { secured_ = true; }
  void on_dtls_data(proto::Bytes /*plaintext*/) override {}
  void on_dtls_closed(std::string_view reason) override;

  EventLoop& loop_;
  UdpAddress server_;
  DtlsIdentity certificate_;
  Identity identity_;
  UdpSocket socket_;
  Timer timer_;
  std::string username_;
  std::string remote_password_;
  bool controlling_ = false;
  /// All our transactions share its first eight bytes, by which an answer is known.
  proto::webrtc::stun::TransactionId transaction_{};
  std::uint32_t checks_ = 0;
  std::vector<UdpAddress> candidates_;
  std::optional<UdpPath> path_;
  UdpAddress mapped_;
  std::string objection_;  ///< What came in place of a good answer.
  std::optional<DtlsSession> dtls_;
  bool secured_ = false;
  std::string failure_;
  std::size_t rtp_packets_ = 0;
};

}  // namespace deskproto::vnrit
