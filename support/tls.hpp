#pragma once

#include <memory>
#include <string>

#include "proto/wire/bytes.hpp"

struct ssl_ctx_st;
struct ssl_st;
struct x509_st;
struct evp_md_st;

namespace deskproto {

/// Gives `context` a new P-256 key and a certificate that it has signed itself.
bool use_new_certificate(ssl_ctx_st* context);
/// Pairs of hexadecimal digits with colons between them, or nothing on failure.
std::string fingerprint_text(const x509_st* certificate, const evp_md_st* algorithm);

/// One role's TLS settings, for `Stream::start_tls`. TLS 1.2 is the oldest version spoken.
class TlsContext {
 public:
  struct ClientOptions {
    std::string host;     ///< The name or address that the certificate must be for.
    std::string ca_file;  ///< Empty for the system's store.
    bool verify = true;
  };

  /// Both read PEM files, and throw `Failure`.
  static std::shared_ptr<TlsContext> server(const std::string& certificate_file,
                                            const std::string& key_file);
  static std::shared_ptr<TlsContext> client(const ClientOptions& options);
  /// A server with a new certificate, which clients can know only by its fingerprint.
  static std::shared_ptr<TlsContext> self_signed();

  explicit TlsContext(bool is_server);

  /// The SHA-256 of a server's certificate.
  std::string fingerprint() const;

 private:
  friend class TlsSession;

  std::unique_ptr<ssl_ctx_st, void (*)(ssl_ctx_st*)> context_;
  bool is_server_;
  std::string host_;
};

/// One connection's TLS, without I/O. After any call, `output` may have bytes for the peer.
class TlsSession {
 public:
  explicit TlsSession(const TlsContext& context);

  void feed(proto::Bytes ciphertext);
  /// Takes the handshake as far as the input allows, and says whether it is complete.
  bool handshake();
  /// The next plaintext, in `buffer`. Empty if there is none.
  proto::Bytes decrypt(proto::MutableBytes buffer);
  void encrypt(proto::Bytes plaintext);
  void say_goodbye();

  proto::Bytes output() const;
  void clear_output();

  /// Whether the peer has said goodbye or, if there is an `error`, the session has failed.
  bool ended() const { return ended_; }
  const std::string& error() const { return error_; }

 private:
  void note_outcome(int result);

  std::unique_ptr<ssl_st, void (*)(ssl_st*)> ssl_;
  bool ended_ = false;
  std::string error_;
};

}  // namespace deskproto
