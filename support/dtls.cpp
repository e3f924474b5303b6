#include "support/dtls.hpp"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509.h>

#include <algorithm>
#include <array>
#include <new>
#include <utility>

#include "support/failure.hpp"
#include "support/printable.hpp"
#include "support/tls.hpp"

namespace deskproto {
namespace {

using proto::http::equal_ignoring_case;

std::string take_dtls_error() {
  const char* reason = ERR_reason_error_string(ERR_get_error());
  ERR_clear_error();
  return reason != nullptr ? reason : "unknown error";
}

const EVP_MD* algorithm_of(const proto::webrtc::sdp::Fingerprint& fingerprint) {
  const EVP_MD* algorithm = equal_ignoring_case(fingerprint.algorithm, "sha-256")   ? EVP_sha256()
                            : equal_ignoring_case(fingerprint.algorithm, "sha-384") ? EVP_sha384()
                            : equal_ignoring_case(fingerprint.algorithm, "sha-512") ? EVP_sha512()
                                                                                    : nullptr;
  if (algorithm == nullptr) {
    throw Failure{fmt::format("the fingerprint's hash '{}' is not supported; use sha-256",
                              printable(fingerprint.algorithm.substr(0, 32)))};
  }
  const auto bytes = static_cast<std::size_t>(EVP_MD_get_size(algorithm));
  if (fingerprint.digest.size() != 3 * bytes - 1 ||
      fingerprint.digest.find_first_not_of("0123456789ABCDEFabcdef:") != std::string_view::npos) {
    throw Failure{fmt::format("the fingerprint is not {} hexadecimal pairs with colons", bytes)};
  }
  return algorithm;
}

/// OpenSSL would first resend after a whole second, which a viewer spends on a blank page.
unsigned next_resend_microseconds(SSL* /*ssl*/, unsigned previous) {
  return std::clamp(2 * previous, 200'000U, 4'000'000U);
}

/// The certificate that a session must be shown. OpenSSL holds it as the session's own data.
struct Expectation {
  const EVP_MD* algorithm;
  std::string digest;
  bool met = false;
  bool broken = false;

  static int check(X509_STORE_CTX* store, void* /*unused*/) {
    const auto* ssl =
        static_cast<SSL*>(X509_STORE_CTX_get_ex_data(store, SSL_get_ex_data_X509_STORE_CTX_idx()));
    Expectation& self = *static_cast<Expectation*>(SSL_get_app_data(ssl));
    self.met = equal_ignoring_case(
        self.digest,
        proto::adapters::fingerprint_text(X509_STORE_CTX_get0_cert(store), self.algorithm));
    self.broken = !self.met;
    if (self.broken) X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
    return self.met ? 1 : 0;
  }
};

}  // namespace

DtlsIdentity::DtlsIdentity() : context_{SSL_CTX_new(DTLS_method()), SSL_CTX_free} {
  SSL_CTX* context = context_.get();
  // Unlike the others, the call for SRTP gives 0 on success.
  if (context == nullptr || !proto::adapters::use_new_certificate(context) ||
      SSL_CTX_set_cipher_list(context, "ECDHE+AESGCM:ECDHE+CHACHA20") != 1 ||
      SSL_CTX_set_tlsext_use_srtp(context, "SRTP_AEAD_AES_128_GCM:SRTP_AES128_CM_SHA1_80") != 0) {
    throw Failure{"cannot set up DTLS: " + take_dtls_error()};
  }
  digest_ = proto::adapters::fingerprint_text(SSL_CTX_get0_certificate(context), EVP_sha256());
  SSL_CTX_set_min_proto_version(context, DTLS1_2_VERSION);
  // A resumed session shows no certificate.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_QUERY_MTU);
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  SSL_CTX_set_cert_verify_callback(context, Expectation::check, nullptr);
}

struct DtlsSession::State {
  enum class Stage { handshake, connected, closed };

  /// Carries whole datagrams, which OpenSSL's memory buffers would run together.
  static const BIO_METHOD* datagrams() {
    static const auto method = [] {
      std::unique_ptr<BIO_METHOD, void (*)(BIO_METHOD*)> made{
          BIO_meth_new(BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "datagrams"), BIO_meth_free};
      if (!made) throw std::bad_alloc{};
      BIO_meth_set_write(made.get(), [](BIO* bio, const char* data, int size) {
        static_cast<State*>(BIO_get_data(bio))
            ->handler.on_dtls_output(proto::as_bytes({data, static_cast<std::size_t>(size)}));
        return size;
      });
      BIO_meth_set_read(made.get(), [](BIO* bio, char* data, int room) {
        const proto::Bytes datagram =
            proto::up_to(std::exchange(static_cast<State*>(BIO_get_data(bio))->input, {}),
                         static_cast<std::size_t>(room));
        proto::copy_bytes(datagram, reinterpret_cast<std::uint8_t*>(data));
        datagram.empty() ? BIO_set_retry_read(bio) : BIO_clear_retry_flags(bio);
        return datagram.empty() ? -1 : static_cast<int>(datagram.size());
      });
      BIO_meth_set_ctrl(made.get(), [](BIO*, int command, long, void*) {
        return command == BIO_CTRL_FLUSH ? 1L : 0L;
      });
      return made;
    }();
    return method.get();
  }

  void advance() {
    if (stage == Stage::handshake) {
      ERR_clear_error();
      const int result = SSL_do_handshake(ssl.get());
      result == 1 ? finish_handshake() : note_failure(result);
    }
    while (stage == Stage::connected) {
      ERR_clear_error();
      const int size = SSL_read(ssl.get(), plaintext.data(), static_cast<int>(plaintext.size()));
      if (size <= 0) {
        note_failure(size);
        break;
      }
      handler.on_dtls_data({plaintext.data(), static_cast<std::size_t>(size)});
    }
    await_resend();
  }

  void await_resend() {
    timeval left{};
    if (stage != Stage::handshake || DTLSv1_get_timeout(ssl.get(), &left) != 1) {
      return resend.cancel();
    }
    resend.start(std::chrono::seconds{left.tv_sec} + std::chrono::microseconds{left.tv_usec},
                 [this] {
                   if (DTLSv1_handle_timeout(ssl.get()) < 0) {
                     return end("the DTLS handshake got no answer");
                   }
                   await_resend();
                 });
  }

  void finish_handshake() {
    if (!expectation.met) return end("the DTLS handshake ended without a certificate");
    const SRTP_PROTECTION_PROFILE* profile = SSL_get_selected_srtp_profile(ssl.get());
    if (profile == nullptr) return end("the DTLS handshake agreed on no SRTP profile");
    const bool gcm = profile->id == SRTP_AEAD_AES_128_GCM;
    constexpr std::size_t key_size = 16;
    constexpr std::size_t longest_salt = 14;
    const std::size_t salt_size = gcm ? 12 : longest_salt;
    constexpr std::string_view label = "EXTRACTOR-dtls_srtp";
    std::array<std::uint8_t, 2 * (key_size + longest_salt)> material{};
    if (SSL_export_keying_material(ssl.get(), material.data(), 2 * (key_size + salt_size),
                                   label.data(), label.size(), nullptr, 0, 0) != 1) {
      return end("DTLS gave no keys for SRTP: " + take_dtls_error());
    }
    // The client's key, the server's key, the client's salt, the server's salt.
    const auto key_and_salt = [&](bool of_server) {
      std::vector<std::uint8_t> both(key_size + salt_size);
      std::copy_n(&material[of_server ? key_size : 0], key_size, both.data());
      std::copy_n(&material[2 * key_size + (of_server ? salt_size : 0)], salt_size,
                  &both[key_size]);
      return both;
    };
    const bool server = SSL_is_server(ssl.get()) == 1;
    stage = Stage::connected;
    handler.on_dtls_connected(
        {gcm ? SrtpKeys::Profile::aead_aes128_gcm : SrtpKeys::Profile::aes128_cm_sha1_80,
         key_and_salt(server), key_and_salt(!server)});
  }

  void note_failure(int result) {
    const int error = SSL_get_error(ssl.get(), result);
    if (error == SSL_ERROR_WANT_READ) return;
    if (expectation.broken) {
      return end("the DTLS certificate does not have the fingerprint that its description gave");
    }
    end(error == SSL_ERROR_ZERO_RETURN ? "" : "DTLS failed: " + take_dtls_error());
  }

  void end(std::string_view reason) {
    ERR_clear_error();
    if (std::exchange(stage, Stage::closed) != Stage::closed) handler.on_dtls_closed(reason);
  }

  Handler& handler;
  Expectation expectation;
  Timer resend;
  std::unique_ptr<SSL, void (*)(SSL*)> ssl;
  Stage stage = Stage::handshake;
  proto::Bytes input{};
  std::array<std::uint8_t, SSL3_RT_MAX_PLAIN_LENGTH> plaintext{};
};

DtlsSession::DtlsSession(EventLoop& loop, const DtlsIdentity& identity, Role role,
                         const proto::webrtc::sdp::Fingerprint& expected, Handler& handler)
    : state_{new State{handler,
                       {algorithm_of(expected), std::string{expected.digest}},
                       Timer{loop},
                       {SSL_new(identity.context_.get()), SSL_free}}} {
  SSL* ssl = state_->ssl.get();
  BIO* bio = ssl != nullptr ? BIO_new(State::datagrams()) : nullptr;
  if (bio == nullptr) throw std::bad_alloc{};
  BIO_set_data(bio, state_.get());
  BIO_set_init(bio, 1);
  SSL_set_bio(ssl, bio, bio);
  SSL_set_app_data(ssl, &state_->expectation);
  SSL_set_mtu(ssl, max_datagram);
  DTLS_set_timer_cb(ssl, next_resend_microseconds);
  role == Role::client ? SSL_set_connect_state(ssl) : SSL_set_accept_state(ssl);
}

DtlsSession::~DtlsSession() = default;

void DtlsSession::start() { state_->advance(); }

void DtlsSession::receive(proto::Bytes datagram) {
  state_->input = datagram;
  state_->advance();
  state_->input = {};
}

void DtlsSession::send(proto::Bytes plaintext) {
  if (state_->stage != State::Stage::connected) return;
  SSL_write(state_->ssl.get(), plaintext.data(), static_cast<int>(plaintext.size()));
}

void DtlsSession::close() {
  if (std::exchange(state_->stage, State::Stage::closed) == State::Stage::connected) {
    SSL_shutdown(state_->ssl.get());
    ERR_clear_error();
  }
  state_->resend.cancel();
}

}  // namespace deskproto
