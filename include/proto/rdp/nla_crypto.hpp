#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <initializer_list>

#include "proto/wire/bytes.hpp"

namespace proto::rdp {

/// What NTLM and CredSSP are made of. proto/adapters/nettle_nla.hpp has one. Each hash is of its
/// parts joined together.
class NlaCrypto {
 public:
  using Parts = std::initializer_list<Bytes>;
  using Digest = std::array<std::uint8_t, 16>;

  virtual Digest md4(Bytes message) noexcept = 0;
  virtual Digest md5(Parts message) noexcept = 0;
  virtual Digest hmac_md5(Bytes key, Parts message) noexcept = 0;
  virtual std::array<std::uint8_t, 32> sha256(Parts message) noexcept = 0;
  /// Applies the key's stream to `data`, from that place in the stream on.
  virtual void rc4(Bytes key, std::size_t offset, MutableBytes data) noexcept = 0;

 protected:
  ~NlaCrypto() = default;
};

/// With a `crypto`, a session takes part in NLA: CredSSP with NTLMv2.
struct NlaConfig {
  NlaCrypto* crypto = nullptr;
  /// Unpredictable, and new for each session.
  std::array<std::uint8_t, 56> random{};
  /// A server's time, in 100 ns since 1601. Clients only send it back.
  std::uint64_t time = 0;
};

}  // namespace proto::rdp
