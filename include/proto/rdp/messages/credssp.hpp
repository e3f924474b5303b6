#pragma once

// CredSSP's one message, in ASN.1's distinguished encoding (MS-CSSP 2.2.1).

#include <cstddef>
#include <cstdint>
#include <string_view>

#include "proto/rdp/messages/fields.hpp"

namespace proto::rdp {

namespace detail::der {

inline constexpr std::uint8_t integer = 2, octets = 4, sequence = 0x30, member = 0xA0;

/// Of a value with so many bytes of content, within that many tags.
constexpr std::size_t size_of(std::size_t content, int tags = 1) noexcept {
  while (tags-- > 0) content += content < 0x80 ? 2 : content < 0x100 ? 3 : 4;
  return content;
}

/// `size` is what `fields` will write, since a length has to take its shortest form.
constexpr void value(auto& io, std::string_view name, int tag, std::size_t size, auto fields) {
  io.constant(name, u8, tag);
  if constexpr (Parsing<decltype(io)>) {
    ber_sized(io, name, fields);
  } else {
    if (size >= 0x80) io.constant(name, u8, size < 0x100 ? 0x81 : 0x82);
    size < 0x100 ? io.sized(name, u8, fields) : io.sized(name, u16, fields);
  }
}

constexpr void string_member(auto& io, std::string_view name, int number, auto& bytes) {
  value(io, name, member | number, size_of(bytes.size()),
        [&] { value(io, name, octets, bytes.size(), [&] { io.rest(name, bytes); }); });
}

/// A positive number under 128, or an NTSTATUS, which is negative.
constexpr void integer_member(auto& io, std::string_view name, int number, auto& word) {
  const std::size_t size = word < 0x80 ? 1 : 4;
  value(io, name, member | number, size_of(size), [&] {
    value(io, name, integer, size, [&] {
      if constexpr (Parsing<decltype(io)>) {
        for (const std::uint8_t octet : unread(io)) word = word << 8 | octet;
      } else {
        size == 1 ? io.field(name, u8, word) : io.field(name, u32, word);
      }
    });
  });
}

/// Whether an optional member is next, or is to be written.
constexpr bool has_member(const auto& io, int number, bool is_given) noexcept {
  if (!Parsing<decltype(io)>) return is_given;
  return !unread(io).empty() && unread(io)[0] == (member | number);
}

}  // namespace detail::der

/// A TSRequest. Members that are empty or 0 are absent.
struct CredSsp {
  static constexpr std::uint32_t latest_version = 6;
  /// From this version on, the key is bound by a hash with the client's nonce.
  static constexpr std::uint32_t hashing_version = 5;
  static constexpr std::uint32_t logon_failure = 0xC000'006D;

  std::uint32_t version = latest_version;
  Bytes token{};        ///< A message of NTLM.
  Bytes credentials{};  ///< Sealed.
  Bytes binding{};      ///< The proof that the sender sees the server's TLS key; sealed.
  std::uint32_t error = 0;
  Bytes nonce{};

  static constexpr std::string_view name = "CredSsp";
  static constexpr Layer layer = Layer::nla;
  static constexpr void layout(auto& io, auto& m) {
    using namespace detail::der;
    const auto optional = [](Bytes bytes, int tags) {
      return bytes.empty() ? 0 : size_of(bytes.size(), tags);
    };
    const std::size_t size = size_of(1, 2) + optional(m.token, 5) + optional(m.credentials, 2) +
                             optional(m.binding, 2) + (m.error == 0 ? 0 : size_of(4, 2)) +
                             optional(m.nonce, 2);
    value(io, name, sequence, size, [&] {
      integer_member(io, "version", 0, m.version);
      if (has_member(io, 1, !m.token.empty())) {
        value(io, "negoTokens", member | 1, optional(m.token, 4), [&] {
          value(io, "negoTokens", sequence, optional(m.token, 3), [&] {
            value(io, "negoToken", sequence, optional(m.token, 2),
                  [&] { string_member(io, "negoToken", 0, m.token); });
          });
        });
      }
      if (has_member(io, 2, !m.credentials.empty()))
        string_member(io, "authInfo", 2, m.credentials);
      if (has_member(io, 3, !m.binding.empty())) string_member(io, "pubKeyAuth", 3, m.binding);
      if (has_member(io, 4, m.error != 0)) integer_member(io, "errorCode", 4, m.error);
      if (has_member(io, 5, !m.nonce.empty())) string_member(io, "clientNonce", 5, m.nonce);
    });
  }

  /// Only lengths, since a token would let the password be guessed.
  constexpr void describe(auto& io) const {
    io.show("version", version);
    io.show("token-length", token.size());
    io.show("credentials-length", credentials.size());
    io.show("binding-length", binding.size());
    io.show("error", error);
  }
};

namespace detail {

/// TSCredentials with a password. Its strings are UTF-16.
struct PasswordCredentials {
  Bytes domain{};
  Bytes username{};
  Bytes password{};

  static constexpr std::string_view name = "TSCredentials";
  static constexpr void layout(auto& io, auto& m) {
    using namespace der;
    const std::size_t strings =
        size_of(m.domain.size(), 2) + size_of(m.username.size(), 2) + size_of(m.password.size(), 2);
    std::uint32_t type = 1;
    value(io, name, sequence, size_of(1, 2) + size_of(strings, 3), [&] {
      integer_member(io, "credType", 0, type);
      value(io, "credentials", member | 1, size_of(strings, 2), [&] {
        value(io, "credentials", octets, size_of(strings), [&] {
          value(io, "TSPasswordCreds", sequence, strings, [&] {
            string_member(io, "domainName", 0, m.domain);
            string_member(io, "userName", 1, m.username);
            string_member(io, "password", 2, m.password);
          });
        });
      });
    });
  }
};

}  // namespace detail
}  // namespace proto::rdp
