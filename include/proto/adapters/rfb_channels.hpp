#pragma once

// The channel for each security type that gives `rfb::StartTls`. Link `deskproto::tls`. RSA-AES is
// there if `deskproto::nettle` is linked too, which defines DESKPROTO_HAS_NETTLE.

#include <algorithm>
#include <cctype>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "proto/adapters/openssl_tls.hpp"
#include "proto/rfb/security.hpp"
#ifdef DESKPROTO_HAS_NETTLE
#include "proto/adapters/rsa_aes.hpp"
#endif

namespace proto::adapters {

#ifdef DESKPROTO_HAS_NETTLE
inline constexpr bool has_rsa_aes = true;
#else
inline constexpr bool has_rsa_aes = false;
#endif

namespace detail {
[[noreturn]] inline void throw_no_rsa_aes() {
  throw Failure{"RSA-AES needs Nettle, which this build lacks; install it and build again"};
}
}  // namespace detail

/// A server's keys. It throws `Failure` at once if it lacks what one of its types needs.
class ServerChannels {
 public:
  /// `certificate` is for the X509 types. Without `rsa_key_file`, RSA-AES gets a new key.
  ServerChannels(std::span<const rfb::Security> types, std::shared_ptr<TlsContext> certificate,
                 [[maybe_unused]] const std::string& rsa_key_file, bool wants_username)
      : certificate_{std::move(certificate)}, wants_username_{wants_username} {
    for (const rfb::Security type : types) {
      if (rfb::uses_anonymous_tls(type)) {
        if (!anonymous_) anonymous_ = TlsContext::anonymous(true);
      } else if (rfb::uses_tls(type) && !certificate_) {
        throw Failure{std::string{name_of(type)} + " needs a certificate and its key"};
      } else if (rfb::uses_rsa_aes(type)) {
#ifdef DESKPROTO_HAS_NETTLE
        if (!rsa_)
          rsa_ = rsa_key_file.empty() ? RsaKey::generate() : RsaKey::from_file(rsa_key_file);
#else
        detail::throw_no_rsa_aes();
#endif
      }
    }
  }

  /// `type` must be one of its types.
  std::unique_ptr<Channel> open(rfb::Security type) const {
#ifdef DESKPROTO_HAS_NETTLE
    if (rfb::uses_rsa_aes(type)) return RsaAesChannel::server(type, *rsa_, wants_username_);
#endif
    return (rfb::uses_anonymous_tls(type) ? anonymous_ : certificate_)->open();
  }

  /// Null if there is none.
  const std::shared_ptr<TlsContext>& certificate() const { return certificate_; }
  /// As `RsaKey` gives them, or empty without RSA-AES.
  std::string rsa_fingerprint([[maybe_unused]] bool as_viewers_show_it = false) const {
#ifdef DESKPROTO_HAS_NETTLE
    if (rsa_) return as_viewers_show_it ? rsa_->short_fingerprint() : rsa_->fingerprint();
#endif
    return {};
  }

 private:
  std::shared_ptr<TlsContext> certificate_;
  std::shared_ptr<TlsContext> anonymous_;
  [[maybe_unused]] bool wants_username_;
#ifdef DESKPROTO_HAS_NETTLE
  std::optional<RsaKey> rsa_;
#endif
};

/// A client's settings. It makes each key when that is first needed, and throws `Failure`.
class ClientChannels {
 public:
  explicit ClientChannels(Trust trust) : trust_{std::move(trust)} {
    const auto is_digit = [](char letter) {
      return std::isxdigit(static_cast<unsigned char>(letter)) != 0;
    };
    std::string digits = trust_.fingerprint;
    std::erase(digits, ':');
    if (!trust_.fingerprint.empty() &&
        (digits.size() != 64 || !std::ranges::all_of(digits, is_digit))) {
      throw Failure{
          "a fingerprint is a SHA-256: 32 pairs of hexadecimal digits, such as 9F:04:..."};
    }
    if (!trust_.ca_file.empty()) tls();
  }

  /// For the X509 types, and for wss.
  const std::shared_ptr<TlsContext>& tls() {
    if (!tls_) tls_ = TlsContext::client(trust_);
    return tls_;
  }

  std::unique_ptr<Channel> open(rfb::Security type) {
    if (rfb::uses_anonymous_tls(type)) return TlsContext::anonymous(false)->open();
    if (!rfb::uses_rsa_aes(type)) return tls()->open();
#ifdef DESKPROTO_HAS_NETTLE
    if (!rsa_) rsa_ = RsaKey::generate();
    return RsaAesChannel::client(type, *rsa_, trust_);
#else
    detail::throw_no_rsa_aes();
#endif
  }

 private:
  Trust trust_;
  std::shared_ptr<TlsContext> tls_;
#ifdef DESKPROTO_HAS_NETTLE
  std::optional<RsaKey> rsa_;
#endif
};

}  // namespace proto::adapters
