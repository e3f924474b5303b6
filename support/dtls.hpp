#pragma once

// DTLS as WebRTC uses it (RFC 8827): each side makes up a certificate, and trusts the other's by
// the fingerprint that signalling brought.

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "proto/webrtc/sdp.hpp"
#include "support/event_loop.hpp"

struct ssl_ctx_st;

namespace deskproto {

/// A fresh self-signed certificate, for any number of sessions.
class DtlsIdentity {
 public:
  /// Throws `Failure`.
  DtlsIdentity();

  proto::webrtc::sdp::Fingerprint fingerprint() const { return {"sha-256", digest_}; }

 private:
  friend class DtlsSession;

  std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
  std::string digest_;
};

/// What a handshake yields for SRTP (RFC 5764, section 4.2). Each is a key and then its salt.
struct SrtpKeys {
  enum class Profile { aes128_cm_sha1_80, aead_aes128_gcm };

  Profile profile{};
  std::vector<std::uint8_t> ours;
  std::vector<std::uint8_t> theirs;
};

/// One peer's DTLS 1.2, without a socket. It resends lost handshake messages by itself. The handler
/// is called from within the session's calls, and must not destroy it.
class DtlsSession {
 public:
  enum class Role { client, server };

  /// The most that one datagram holds, which fits within any path's MTU.
  static constexpr std::size_t max_datagram = 1200;
  /// The most that `send` fits into one datagram, whatever the cipher.
  static constexpr std::size_t max_plaintext = max_datagram - 40;

  class Handler {
   public:
    virtual void on_dtls_output(proto::Bytes datagram) = 0;
    /// The peer's certificate has the expected fingerprint.
    virtual void on_dtls_connected(const SrtpKeys& keys) = 0;
    virtual void on_dtls_data(proto::Bytes plaintext) = 0;
    /// The last call. `reason` is empty after the peer's goodbye.
    virtual void on_dtls_closed(std::string_view reason) = 0;

   protected:
    ~Handler() = default;
  };

  /// Throws `Failure` unless `expected` is a well-formed SHA-256, SHA-384 or SHA-512 fingerprint.
  DtlsSession(EventLoop& loop, const DtlsIdentity& identity, Role role,
              const proto::webrtc::sdp::Fingerprint& expected, Handler& handler);
  ~DtlsSession();

  /// Says that datagrams now get through. A client sends its hello.
  void start();
  void receive(proto::Bytes datagram);
  /// Does nothing unless connected.
  void send(proto::Bytes plaintext);
  /// Says goodbye if connected. The handler is not called after this returns.
  void close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace deskproto
