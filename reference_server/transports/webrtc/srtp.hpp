#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "support/dtls.hpp"

struct srtp_ctx_t_;  // NOLINT(readability-identifier-naming): libsrtp's name

namespace deskproto::server::webrtc {

/// An RTP or RTCP packet, with the alignment and the spare room that libsrtp demands.
struct Packet {
  static constexpr std::size_t max_plain_size = DtlsSession::max_datagram - 20;

  proto::MutableBytes room() { return proto::MutableBytes{storage}.first(max_plain_size); }
  proto::Bytes bytes() const { return proto::Bytes{storage}.first(size); }

  alignas(4) std::array<std::uint8_t, max_plain_size + 148> storage;
  std::size_t size = 0;
};

/// Both directions of one peer's SRTP.
class Srtp {
 public:
  /// Throws `Failure`.
  explicit Srtp(const SrtpKeys& keys);

  /// Both work in place, and leave the packet empty if they fail. A sequence number can be
  /// protected only once, so keep the result for resending.
  void protect_rtp(Packet& packet);
  void protect_rtcp(Packet& packet);
  /// Decrypts in place. Nothing if the datagram is forged or replayed.
  std::optional<proto::Bytes> unprotect_rtcp(proto::MutableBytes datagram);

 private:
  using Session = std::unique_ptr<srtp_ctx_t_, void (*)(srtp_ctx_t_*)>;
  static Session make_session(const SrtpKeys& keys, bool outbound);

  Session outbound_;
  Session inbound_;
};

}  // namespace deskproto::server::webrtc
