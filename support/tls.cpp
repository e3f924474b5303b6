#include "support/tls.hpp"

#include <fmt/format.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <array>
#include <new>
#include <system_error>

#include "support/failure.hpp"
#include "support/secrets.hpp"

namespace deskproto {
namespace {

/// The first of OpenSSL's queued errors is the cause; the later ones say what it broke.
std::string take_openssl_error() {
  const unsigned long code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  if (ERR_GET_LIB(code) == ERR_LIB_SSL && (ERR_GET_REASON(code) == SSL_R_WRONG_VERSION_NUMBER ||
                                           ERR_GET_REASON(code) == SSL_R_HTTP_REQUEST)) {
    return "the other side is not speaking TLS";
  }
  const char* reason = ERR_reason_error_string(code);
  return reason != nullptr ? reason : "unknown error";
}

/// Only the fingerprint counts, so the other fields merely have to be well-formed.
bool sign_own_certificate(X509* certificate, EVP_PKEY* key) {
  constexpr long day = 24L * 60 * 60;
  std::uint64_t serial = 0;
  random_bytes({reinterpret_cast<std::uint8_t*>(&serial), sizeof serial});
  const std::unique_ptr<X509_NAME, void (*)(X509_NAME*)> name{X509_NAME_new(), X509_NAME_free};
  return name && X509_set_version(certificate, X509_VERSION_3) == 1 &&
         ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), serial | 1) == 1 &&
         X509_gmtime_adj(X509_getm_notBefore(certificate), -day) != nullptr &&
         X509_gmtime_adj(X509_getm_notAfter(certificate), 3650 * day) != nullptr &&
         X509_NAME_add_entry_by_txt(name.get(), "CN", MBSTRING_ASC,
                                    proto::as_bytes("deskproto").data(), -1, -1, 0) == 1 &&
         X509_set_subject_name(certificate, name.get()) == 1 &&
         X509_set_issuer_name(certificate, name.get()) == 1 &&
         X509_set_pubkey(certificate, key) == 1 && X509_sign(certificate, key, EVP_sha256()) > 0;
}

}  // namespace

bool use_new_certificate(SSL_CTX* context) {
  const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key{
      EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free};
  const std::unique_ptr<X509, void (*)(X509*)> certificate{X509_new(), X509_free};
  return key && certificate && sign_own_certificate(certificate.get(), key.get()) &&
         SSL_CTX_use_certificate(context, certificate.get()) == 1 &&
         SSL_CTX_use_PrivateKey(context, key.get()) == 1;
}

std::string fingerprint_text(const X509* certificate, const EVP_MD* algorithm) {
  std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  std::string text;
  if (X509_digest(certificate, algorithm, digest.data(), &size) != 1) return text;
  for (unsigned i = 0; i < size; ++i) text += fmt::format("{}{:02X}", i > 0 ? ":" : "", digest[i]);
  return text;
}

TlsContext::TlsContext(bool is_server)
    : context_{SSL_CTX_new(TLS_method()), SSL_CTX_free}, is_server_{is_server} {
  if (!context_) throw Failure{"cannot set up TLS: " + take_openssl_error()};
  SSL_CTX_set_min_proto_version(context_.get(), TLS1_2_VERSION);
  SSL_CTX_set_options(context_.get(), SSL_OP_NO_RENEGOTIATION);
  // TigerVNC 1.12 stalls if a TLS 1.3 ticket and the next message reach it in one read.
  SSL_CTX_set_num_tickets(context_.get(), 0);
}

std::shared_ptr<TlsContext> TlsContext::server(const std::string& certificate_file,
                                               const std::string& key_file) {
  auto result = std::make_shared<TlsContext>(true);
  SSL_CTX* context = result->context_.get();
  // Otherwise OpenSSL would stop to ask the terminal for a passphrase.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });
  if (SSL_CTX_use_PrivateKey_file(context, key_file.c_str(), SSL_FILETYPE_PEM) != 1) {
    throw Failure{fmt::format("cannot use the key '{}': {}; give a PEM key with no passphrase",
                              key_file, take_openssl_error())};
  }
  if (SSL_CTX_use_certificate_chain_file(context, certificate_file.c_str()) != 1) {
    throw Failure{fmt::format("cannot use the certificate '{}': {}; give a PEM certificate",
                              certificate_file, take_openssl_error())};
  }
  if (SSL_CTX_check_private_key(context) != 1) {
    ERR_clear_error();
    throw Failure{fmt::format("the key '{}' does not belong to the certificate '{}'; give a pair",
                              key_file, certificate_file)};
  }
  return result;
}

std::shared_ptr<TlsContext> TlsContext::self_signed() {
  auto result = std::make_shared<TlsContext>(true);
  if (!use_new_certificate(result->context_.get())) {
    throw Failure{fmt::format("cannot make a certificate: {}; give one with --tls-cert",
                              take_openssl_error())};
  }
  return result;
}

std::string TlsContext::fingerprint() const {
  return fingerprint_text(SSL_CTX_get0_certificate(context_.get()), EVP_sha256());
}

std::shared_ptr<TlsContext> TlsContext::client(const ClientOptions& options) {
  auto result = std::make_shared<TlsContext>(false);
  result->host_ = options.host;
  if (!options.verify) return result;
  SSL_CTX* context = result->context_.get();
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER, nullptr);
  if (options.ca_file.empty()) {
    SSL_CTX_set_default_verify_paths(context);
  } else if (SSL_CTX_load_verify_file(context, options.ca_file.c_str()) != 1) {
    throw Failure{fmt::format("cannot use the CA file '{}': {}; give PEM certificates",
                              options.ca_file, take_openssl_error())};
  }
  return result;
}

TlsSession::TlsSession(const TlsContext& context)
    : ssl_{SSL_new(context.context_.get()), SSL_free} {
  if (!ssl_) throw std::bad_alloc{};
  SSL* ssl = ssl_.get();
  SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  if (context.is_server_) {
    SSL_set_accept_state(ssl);
    return;
  }
  SSL_set_connect_state(ssl);
  const char* host = context.host_.c_str();
  const bool is_address = X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host) == 1;
  if (!is_address && !context.host_.empty()) {
    X509_VERIFY_PARAM_set1_host(SSL_get0_param(ssl), host, 0);
    SSL_set_tlsext_host_name(ssl, host);
  }
}

void TlsSession::feed(proto::Bytes ciphertext) {
  BIO_write(SSL_get_rbio(ssl_.get()), ciphertext.data(), static_cast<int>(ciphertext.size()));
}

bool TlsSession::handshake() {
  ERR_clear_error();
  const int result = SSL_do_handshake(ssl_.get());
  note_outcome(result);
  return result == 1;
}

proto::Bytes TlsSession::decrypt(proto::MutableBytes buffer) {
  ERR_clear_error();
  std::size_t size = 0;
  for (std::size_t count = 1; count > 0 && size < buffer.size() && !ended_; size += count) {
    count = 0;
    note_outcome(SSL_read_ex(ssl_.get(), buffer.data() + size, buffer.size() - size, &count));
  }
  return buffer.first(size);
}

void TlsSession::encrypt(proto::Bytes plaintext) {
  if (plaintext.empty()) return;
  ERR_clear_error();
  std::size_t count = 0;
  note_outcome(SSL_write_ex(ssl_.get(), plaintext.data(), plaintext.size(), &count));
}

void TlsSession::say_goodbye() {
  if (error_.empty() && SSL_is_init_finished(ssl_.get()) == 1) SSL_shutdown(ssl_.get());
}

proto::Bytes TlsSession::output() const {
  std::uint8_t* data = nullptr;
  const long size = BIO_get_mem_data(SSL_get_wbio(ssl_.get()), &data);
  return {data, static_cast<std::size_t>(size)};
}

void TlsSession::clear_output() {
  // Unlike a reset, seeking to the end does not wipe the whole buffer.
  BIO* bio = SSL_get_wbio(ssl_.get());
  BIO_seek(bio, BIO_tell(bio) + static_cast<long>(output().size()));
}

void TlsSession::note_outcome(int result) {
  const int outcome = SSL_get_error(ssl_.get(), result);
  if (outcome == SSL_ERROR_NONE || outcome == SSL_ERROR_WANT_READ || ended_) return;
  ended_ = true;
  if (outcome == SSL_ERROR_ZERO_RETURN) return;
  const long verdict = SSL_get_verify_result(ssl_.get());
  if (verdict != X509_V_OK && SSL_get_verify_mode(ssl_.get()) != SSL_VERIFY_NONE) {
    error_ =
        fmt::format("the certificate is not trusted: {}", X509_verify_cert_error_string(verdict));
  } else {
    error_ = "TLS failed: " + take_openssl_error();
  }
}

}  // namespace deskproto
