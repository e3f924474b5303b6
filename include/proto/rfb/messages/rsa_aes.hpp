#pragma once

// The messages of the RSA-AES security types. Like TLS, they lie beneath a session:
// proto/adapters/rsa_aes.hpp speaks them.

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rfb/messages/fields.hpp"

namespace proto::rfb {

struct RsaAesKey {
  static constexpr std::string_view name = "RsaAesKey";
  /// As in TigerVNC and noVNC.
  static constexpr std::uint32_t fewest_bits = 1024, most_bits = 8192;
  std::uint32_t bits = 2048;
  /// Both are big-endian, and padded to the size of the key.
  Bytes modulus{};
  Bytes exponent{};

  static constexpr void layout(auto& io, auto& m) {
    io.field("key-length", u32, m.bits);
    const bool usable = m.bits >= fewest_bits && m.bits <= most_bits;
    io.require(usable, "key-length", m.bits);
    const std::size_t size = usable ? (m.bits + 7) / 8 : 0;
    io.sequence("modulus", size, m.modulus);
    io.sequence("exponent", size, m.exponent);
  }
};

/// A random number, encrypted for the other side's key.
struct RsaAesRandom {
  static constexpr std::string_view name = "RsaAesRandom";
  Bytes encrypted{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("encrypted", io.length("length", u16, m.encrypted), m.encrypted);
  }
};

/// Part of the stream, under AES-EAX. The two bytes of its length are the associated data.
struct RsaAesRecord {
  static constexpr std::string_view name = "RsaAesRecord";
  static constexpr std::size_t tag_size = 16;
  Bytes encrypted{};
  Bytes tag{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("encrypted", io.length("length", u16, m.encrypted), m.encrypted);
    io.sequence("tag", tag_size, m.tag);
  }
};

struct RsaAesSubtype {
  static constexpr std::string_view name = "RsaAesSubtype";
  static constexpr std::uint8_t name_and_password = 1, password_only = 2;
  std::uint8_t subtype = password_only;

  static constexpr void layout(auto& io, auto& m) {
    io.field("subtype", u8, m.subtype);
    io.require(m.subtype == name_and_password || m.subtype == password_only, "subtype", m.subtype);
  }
};

struct RsaAesLogin {
  static constexpr std::string_view name = "RsaAesLogin";
  Text username{};
  Text password{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("username", io.length("username-length", u8, m.username), m.username);
    io.sequence("password", io.length("password-length", u8, m.password), m.password);
  }
};

}  // namespace proto::rfb
