#pragma once

// TLS 1.2 and later, through OpenSSL 3. Link `deskproto::tls`.

#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cstdint>
#include <memory>
#include <new>
#include <string>
#include <utility>
#include <vector>

#include "proto/adapters/channel.hpp"
#include "proto/adapters/detail/openssl_support.hpp"
#include "proto/adapters/failure.hpp"

namespace proto::adapters {

/// Empty on failure.
inline std::string fingerprint_text(const X509* certificate, const EVP_MD* algorithm) {
  std::array<std::uint8_t, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  if (certificate == nullptr || X509_digest(certificate, algorithm, digest.data(), &size) != 1) {
    return {};
  }
  return fingerprint_text(Bytes{digest}.first(size));
}

namespace detail {

inline bool add_extension(X509* certificate, int kind, const std::string& value) {
  const Owned<X509_EXTENSION> extension{X509V3_EXT_conf_nid(nullptr, nullptr, kind, value.c_str()),
                                        X509_EXTENSION_free};
  return extension && X509_add_ext(certificate, extension.get(), -1) == 1;
}

/// What is neither an address nor a plain host name is left out.
inline bool name_hosts(X509* certificate, const std::vector<std::string>& hosts) {
  std::string names;
  for (const std::string& host : hosts) {
    const Owned<ASN1_OCTET_STRING> address{a2i_IPADDRESS(host.c_str()), ASN1_OCTET_STRING_free};
    const bool is_name = !host.empty() && std::ranges::all_of(host, [](unsigned char c) {
      return c < 0x80 && (std::isalnum(c) != 0 || c == '-' || c == '.');
    });
    if (address || is_name) names += (address ? ",IP:" : ",DNS:") + host;
  }
  return names.empty() || (add_extension(certificate, NID_subject_alt_name, names.substr(1)) &&
                           add_extension(certificate, NID_ext_key_usage, "serverAuth"));
}

/// Only the fingerprint counts, so the other fields merely have to be well-formed.
inline bool sign_own_certificate(X509* certificate, EVP_PKEY* key) {
  constexpr long day = 24L * 60 * 60;
  std::uint64_t serial = 0;
  const Owned<X509_NAME> name{X509_NAME_new(), X509_NAME_free};
  return name && RAND_bytes(reinterpret_cast<std::uint8_t*>(&serial), sizeof serial) == 1 &&
         X509_set_version(certificate, X509_VERSION_3) == 1 &&
         ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), serial | 1) == 1 &&
         X509_gmtime_adj(X509_getm_notBefore(certificate), -day) != nullptr &&
         X509_gmtime_adj(X509_getm_notAfter(certificate), 3650 * day) != nullptr &&
         X509_NAME_add_entry_by_txt(name.get(), "CN", MBSTRING_ASC, as_bytes("deskproto").data(),
                                    -1, -1, 0) == 1 &&
         X509_set_subject_name(certificate, name.get()) == 1 &&
         X509_set_issuer_name(certificate, name.get()) == 1 &&
         X509_set_pubkey(certificate, key) == 1 && X509_sign(certificate, key, EVP_sha256()) > 0;
}

/// Its subjectPublicKey, which lives as long as the certificate.
inline Bytes public_key_of(const X509* certificate) {
  const ASN1_BIT_STRING* key =
      certificate == nullptr ? nullptr : X509_get0_pubkey_bitstr(certificate);
  if (key == nullptr) return {};
  return {ASN1_STRING_get0_data(key), static_cast<std::size_t>(ASN1_STRING_length(key))};
}

class TlsChannel final : public Channel {
 public:
  TlsChannel(SSL_CTX* context, bool is_server, Trust trust)
      : ssl_{SSL_new(context), SSL_free}, trust_{std::move(trust)} {
    if (!ssl_) throw std::bad_alloc{};
    SSL* ssl = ssl_.get();
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    is_server ? SSL_set_accept_state(ssl) : SSL_set_connect_state(ssl);
    const char* host = trust_.host.c_str();
    if (!trust_.host.empty() && X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), host) != 1) {
      X509_VERIFY_PARAM_set1_host(SSL_get0_param(ssl), host, 0);
      SSL_set_tlsext_host_name(ssl, host);
    }
  }

  void feed(Bytes input) override {
    std::size_t count = 0;
    BIO_write_ex(SSL_get_rbio(ssl_.get()), input.data(), input.size(), &count);
  }

  bool handshake() override {
    if (ended()) return false;
    ERR_clear_error();
    const int result = SSL_do_handshake(ssl_.get());
    note_outcome(result);
    if (result == 1) judge_certificate();
    return result == 1 && !ended();
  }

  Bytes read(MutableBytes buffer) override {
    ERR_clear_error();
    std::size_t size = 0;
    for (std::size_t count = 1; count > 0 && size < buffer.size() && !ended(); size += count) {
      count = 0;
      note_outcome(SSL_read_ex(ssl_.get(), buffer.data() + size, buffer.size() - size, &count));
    }
    return buffer.first(size);
  }

  void write(Bytes plain) override {
    if (plain.empty() || !error().empty()) return;
    ERR_clear_error();
    std::size_t count = 0;
    note_outcome(SSL_write_ex(ssl_.get(), plain.data(), plain.size(), &count));
  }

  void say_goodbye() override {
    if (error().empty() && SSL_is_init_finished(ssl_.get()) == 1) SSL_shutdown(ssl_.get());
  }

  Bytes peer_public_key() const override {
    return public_key_of(SSL_get0_peer_certificate(ssl_.get()));
  }

  Bytes output() const override {
    std::uint8_t* data = nullptr;
    const long size = BIO_get_mem_data(SSL_get_wbio(ssl_.get()), &data);
    return {data, static_cast<std::size_t>(size)};
  }

  void clear_output() override {
    // Unlike a reset, seeking to the end does not wipe the whole buffer.
    BIO* bio = SSL_get_wbio(ssl_.get());
    BIO_seek(bio, BIO_tell(bio) + static_cast<long>(output().size()));
  }

 private:
  /// It is judged after the handshake and before any data, so that a person can be asked.
  void judge_certificate() {
    if (!trust_.verify && trust_.fingerprint.empty()) return;
    const X509* certificate = SSL_get0_peer_certificate(ssl_.get());
    const long verdict = SSL_get_verify_result(ssl_.get());
    const std::string objection =
        certificate == nullptr
            ? "the server has shown none"
            : trust_.objection_to(
                  fingerprint_text(certificate, EVP_sha256()),
                  verdict == X509_V_OK ? "" : X509_verify_cert_error_string(verdict));
    if (!objection.empty()) end("the certificate is not trusted: " + objection);
  }

  void note_outcome(int result) {
    const int outcome = SSL_get_error(ssl_.get(), result);
    if (outcome == SSL_ERROR_NONE || outcome == SSL_ERROR_WANT_READ) return;
    end(outcome == SSL_ERROR_ZERO_RETURN ? "" : "TLS failed: " + take_openssl_error());
  }

  Owned<SSL> ssl_;
  Trust trust_;
};

}  // namespace detail

/// Gives `context` a new P-256 key and a certificate that it has signed itself.
inline bool use_new_certificate(SSL_CTX* context) {
  const detail::Owned<EVP_PKEY> key{EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"),
                                    EVP_PKEY_free};
  const detail::Owned<X509> certificate{X509_new(), X509_free};
  return key && certificate && detail::sign_own_certificate(certificate.get(), key.get()) &&
         SSL_CTX_use_certificate(context, certificate.get()) == 1 &&
         SSL_CTX_use_PrivateKey(context, key.get()) == 1;
}

/// A new key and a certificate that it has signed itself, in PEM, to be kept in one file. The key
/// is RSA, as that of Windows' own server is. `hosts` are the names and addresses by which the
/// server is reached, since viewers warn of any other. Throws `Failure`.
inline std::string new_certificate_pem(const std::vector<std::string>& hosts = {}) {
  const detail::Owned<EVP_PKEY> key{EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{2048}),
                                    EVP_PKEY_free};
  const detail::Owned<X509> certificate{X509_new(), X509_free};
  const detail::Owned<BIO> out{BIO_new(BIO_s_mem()), BIO_free_all};
  if (!key || !certificate || !out || !detail::name_hosts(certificate.get(), hosts) ||
      !detail::sign_own_certificate(certificate.get(), key.get()) ||
      PEM_write_bio_PrivateKey(out.get(), key.get(), nullptr, nullptr, 0, nullptr, nullptr) != 1 ||
      PEM_write_bio_X509(out.get(), certificate.get()) != 1) {
    throw Failure{"cannot make a certificate: " + detail::take_openssl_error()};
  }
  char* text = nullptr;
  const long size = BIO_get_mem_data(out.get(), &text);
  return {text, static_cast<std::size_t>(size)};
}

/// One role's TLS settings. The functions that make one throw `Failure`.
class TlsContext {
 public:
  /// Both are PEM files.
  static std::shared_ptr<TlsContext> server(const std::string& certificate_file,
                                            const std::string& key_file) {
    auto result = std::make_shared<TlsContext>(true);
    SSL_CTX* context = result->context_.get();
    SSL_CTX_set_default_passwd_cb(context, detail::no_passphrase);
    require(SSL_CTX_use_PrivateKey_file(context, key_file.c_str(), SSL_FILETYPE_PEM) == 1,
            "cannot use the key '" + key_file + "'", "; give a PEM key with no passphrase");
    require(SSL_CTX_use_certificate_chain_file(context, certificate_file.c_str()) == 1,
            "cannot use the certificate '" + certificate_file + "'", "; give a PEM certificate");
    if (SSL_CTX_check_private_key(context) != 1) {
      ERR_clear_error();
      throw Failure{"the key '" + key_file + "' does not belong to the certificate '" +
                    certificate_file + "'; give a pair"};
    }
    return result;
  }

  /// A server with a new certificate, which clients can know only by its fingerprint.
  static std::shared_ptr<TlsContext> self_signed() {
    auto result = std::make_shared<TlsContext>(true);
    require(use_new_certificate(result->context_.get()), "cannot make a certificate");
    return result;
  }

  static std::shared_ptr<TlsContext> client(const Trust& trust) {
    auto result = std::make_shared<TlsContext>(false);
    result->trust_ = trust;
    SSL_CTX* context = result->context_.get();
    if (!trust.verify) return result;
    if (trust.ca_file.empty()) {
      SSL_CTX_set_default_verify_paths(context);
    } else {
      require(SSL_CTX_load_verify_file(context, trust.ca_file.c_str()) == 1,
              "cannot use the CA file '" + trust.ca_file + "'", "; give PEM certificates");
    }
    return result;
  }

  /// For VeNCrypt's TLSNone, TLSVnc and TLSPlain, where neither side has a certificate.
  static std::shared_ptr<TlsContext> anonymous(bool is_server) {
    auto result = std::make_shared<TlsContext>(is_server);
    SSL_CTX* context = result->context_.get();
    // TLS 1.3 has no such ciphers. OpenSSL sizes its Diffie-Hellman group by the cipher, and for
    // 128 bits would take one of only 1024.
    SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_dh_auto(context, 1);
    require(SSL_CTX_set_cipher_list(context, is_server ? "AECDH+AES:ADH+AES256:@SECLEVEL=0"
                                                       : "AECDH+AES:ADH+AES:@SECLEVEL=0") == 1,
            "this OpenSSL has no anonymous TLS");
    return result;
  }

  explicit TlsContext(bool is_server)
      : context_{SSL_CTX_new(TLS_method()), SSL_CTX_free}, is_server_{is_server} {
    require(context_ != nullptr, "cannot set up TLS");
    SSL_CTX_set_min_proto_version(context_.get(), TLS1_2_VERSION);
    SSL_CTX_set_options(context_.get(), SSL_OP_NO_RENEGOTIATION);
    // TigerVNC 1.12 stalls if a TLS 1.3 ticket and the next message reach it in one read.
    SSL_CTX_set_num_tickets(context_.get(), 0);
  }

  /// One connection's TLS. It may outlive the context.
  std::unique_ptr<Channel> open() const {
    return std::make_unique<detail::TlsChannel>(context_.get(), is_server_, trust_);
  }

  /// The key in a server's certificate, as NLA binds it.
  Bytes public_key() const {
    return detail::public_key_of(SSL_CTX_get0_certificate(context_.get()));
  }

  /// The SHA-256 of a server's certificate.
  std::string fingerprint() const {
    return fingerprint_text(SSL_CTX_get0_certificate(context_.get()), EVP_sha256());
  }

  /// The `pin-sha256` of its key (RFC 7469), which is what TigerVNC's viewer shows.
  std::string key_pin() const {
    std::uint8_t* key = nullptr;
    const X509* certificate = SSL_CTX_get0_certificate(context_.get());
    const int size = certificate == nullptr ? 0 : i2d_PUBKEY(X509_get0_pubkey(certificate), &key);
    std::array<std::uint8_t, 32> digest{};
    const bool hashed = size > 0 && EVP_Digest(key, static_cast<std::size_t>(size), digest.data(),
                                               nullptr, EVP_sha256(), nullptr) == 1;
    OPENSSL_free(key);
    std::array<std::uint8_t, 48> text{};
    const int length = hashed ? EVP_EncodeBlock(text.data(), digest.data(), digest.size()) : 0;
    return {text.begin(), text.begin() + length};
  }

 private:
  static void require(bool succeeded, const std::string& what, const char* cure = "") {
    if (!succeeded) throw Failure{what + ": " + detail::take_openssl_error() + cure};
  }

  detail::Owned<SSL_CTX> context_;
  bool is_server_;
  Trust trust_{.verify = false};
};

}  // namespace proto::adapters
