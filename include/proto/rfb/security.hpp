#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "proto/codecs.hpp"

namespace proto::rfb {

/// A security type or, from 256 on, a VeNCrypt sub-type. Any other number is valid too.
enum class Security : std::uint32_t {
  invalid = 0,
  none = 1,
  vnc = 2,
  rsa_aes = 5,
  rsa_aes_unencrypted = 6,  ///< Only the login is encrypted.
  tight = 16,
  ultra = 17,  ///< UltraVNC's, which only leads to a second list of types. Observers follow it.
  vencrypt = 19,
  apple = 30,
  rsa_aes_256 = 129,
  rsa_aes_256_unencrypted = 130,
  plain = 256,
  tls_none = 257,
  tls_vnc = 258,
  tls_plain = 259,
  x509_none = 260,
  x509_vnc = 261,
  x509_plain = 262,
};

/// Empty for a number that has no name here.
constexpr std::string_view name_of(Security security) noexcept {
  switch (static_cast<std::uint32_t>(security)) {
    case 0: return "Invalid";
    case 1: return "None";
    case 2: return "VNC Authentication";
    case 5: return "RSA-AES";
    case 6: return "RSA-AES Unencrypted";
    case 13: return "RSA-AES Two-step";
    case 16: return "Tight";
    case 17: return "Ultra";
    case 18: return "TLS";
    case 19: return "VeNCrypt";
    case 20: return "SASL";
    case 22: return "xvp";
    case 30: return "Apple Diffie-Hellman";
    case 113: return "MSLogonII";
    case 129: return "RSA-AES-256";
    case 130: return "RSA-AES-256 Unencrypted";
    case 133: return "RSA-AES-256 Two-step";
    case 256: return "Plain";
    case 257: return "TLSNone";
    case 258: return "TLSVnc";
    case 259: return "TLSPlain";
    case 260: return "X509None";
    case 261: return "X509Vnc";
    case 262: return "X509Plain";
    case 263: return "TLSSASL";
    case 264: return "X509SASL";
    case 265: return "Ident";
    case 266: return "TLSIdent";
    case 267: return "X509Ident";
    default: return {};
  }
}

struct NamedSecurity {
  std::string_view name;
  Security type;
};

/// The types that sessions can log in with, by the names that TigerVNC's options give them.
inline constexpr auto security_options =
    std::to_array<NamedSecurity>({{"None", Security::none},
                                  {"VncAuth", Security::vnc},
                                  {"Tight", Security::tight},
                                  {"Plain", Security::plain},
                                  {"TLSNone", Security::tls_none},
                                  {"TLSVnc", Security::tls_vnc},
                                  {"TLSPlain", Security::tls_plain},
                                  {"X509None", Security::x509_none},
                                  {"X509Vnc", Security::x509_vnc},
                                  {"X509Plain", Security::x509_plain},
                                  {"RA2", Security::rsa_aes},
                                  {"RA2ne", Security::rsa_aes_unencrypted},
                                  {"RA2_256", Security::rsa_aes_256},
                                  {"RA2ne_256", Security::rsa_aes_256_unencrypted},
                                  {"DH", Security::apple}});

constexpr bool is_vencrypt_subtype(Security security) noexcept {
  return security >= Security::plain;
}

/// Whether it is a sub-type that runs within TLS, with a certificate or without.
constexpr bool uses_tls(Security security) noexcept {
  return security >= Security::tls_none && security <= Security::x509_plain;
}

/// Whether its TLS has no certificate, and so protects against listeners but not impostors.
constexpr bool uses_anonymous_tls(Security security) noexcept {
  return security >= Security::tls_none && security <= Security::tls_plain;
}

constexpr bool uses_rsa_aes(Security security) noexcept {
  using enum Security;
  return security == rsa_aes || security == rsa_aes_unencrypted || security == rsa_aes_256 ||
         security == rsa_aes_256_unencrypted;
}

/// Whether the server shows a key, by which a client can know it.
constexpr bool has_server_key(Security security) noexcept {
  return uses_rsa_aes(security) || (uses_tls(security) && !uses_anonymous_tls(security));
}

/// Whether all that follows the login is encrypted: under TLS in either form, or RSA-AES.
constexpr bool encrypts(Security security) noexcept {
  const auto number = static_cast<std::uint32_t>(security);
  const bool other_tls =
      number == 18 || number == 263 || number == 264 || number == 266 || number == 267;
  const bool rsa_aes = number == 5 || number == 13 || number == 129 || number == 133;
  return uses_tls(security) || other_tls || rsa_aes;
}

/// The login that a type comes down to: `none`, `vnc` or `plain` for those within TLS, and
/// `plain` for RSA-AES, whose channel passes the name and the password on in that form.
constexpr Security login_of(Security security) noexcept {
  using enum Security;
  if (security == tls_none || security == x509_none) return none;
  if (security == tls_vnc || security == x509_vnc) return vnc;
  if (security == tls_plain || security == x509_plain || uses_rsa_aes(security)) return plain;
  return security;
}

/// The cryptography of Apple's login, type 30. proto/adapters/openssl_apple.hpp has one.
class AppleCipher {
 public:
  /// A name and a password of 64 bytes each, which end with a zero byte.
  using Credentials = std::array<std::uint8_t, 128>;

  /// Makes a Diffie-Hellman key, and writes its public value, as long as `prime`, to `own_value`.
  /// Encrypts `credentials` in place, with AES-128 in ECB mode under the shared secret's MD5.
  virtual bool encrypt(unsigned generator, Bytes prime, Bytes peer_value, MutableBytes own_value,
                       Credentials& credentials) noexcept = 0;

 protected:
  ~AppleCipher() = default;
};

using Challenge = std::array<std::uint8_t, 16>;

/// The answer to a VNC Authentication challenge. Only eight bytes of the password count.
inline std::optional<Challenge> answer_challenge(DesCipher& des, Text password,
                                                 Challenge challenge) noexcept {
  DesCipher::Block key{};
  copy_bytes(up_to(password.bytes(), key.size()), key.data());
  for (std::uint8_t& byte : key) {
    unsigned reversed = 0;
    for (unsigned bit = 0; bit < 8; ++bit) reversed = reversed << 1 | (unsigned{byte} >> bit & 1U);
    byte = static_cast<std::uint8_t>(reversed);
  }
  for (std::size_t start = 0; start < challenge.size(); start += key.size()) {
    DesCipher::Block block{};
    copy_bytes(Bytes{challenge}.subspan(start, block.size()), block.data());
    if (!des.encrypt(key, block)) return std::nullopt;
    copy_bytes(block, challenge.data() + start);
  }
  return challenge;
}

}  // namespace proto::rfb
