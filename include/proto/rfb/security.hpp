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
  tight = 16,
  vencrypt = 19,
  apple = 30,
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

constexpr bool is_vencrypt_subtype(Security security) noexcept {
  return security >= Security::plain;
}

/// Whether it is a sub-type for which a session gives `StartTls`.
constexpr bool uses_tls(Security security) noexcept {
  return security >= Security::tls_none && security <= Security::x509_plain;
}

/// Whether all that follows the login is encrypted: under TLS in either form, or RSA-AES.
constexpr bool encrypts(Security security) noexcept {
  const auto number = static_cast<std::uint32_t>(security);
  const bool other_tls =
      number == 18 || number == 263 || number == 264 || number == 266 || number == 267;
  const bool rsa_aes = number == 5 || number == 13 || number == 129 || number == 133;
  return uses_tls(security) || other_tls || rsa_aes;
}

/// The login that a type comes down to: `none`, `vnc` or `plain` for those within TLS.
constexpr Security login_of(Security security) noexcept {
  using enum Security;
  if (security == tls_none || security == x509_none) return none;
  if (security == tls_vnc || security == x509_vnc) return vnc;
  if (security == tls_plain || security == x509_plain) return plain;
  return security;
}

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
