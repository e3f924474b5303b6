#pragma once

// NLA's hashes and cipher, through Nettle. OpenSSL 3 keeps MD4 and RC4 in a module that may be
// absent. Link `deskproto::nettle`.

#include <nettle/arcfour.h>
#include <nettle/hmac.h>
#include <nettle/md4.h>
#include <nettle/md5.h>
#include <nettle/sha2.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rdp/nla_crypto.hpp"

namespace proto::adapters {

/// It keeps no state and allocates nothing, so one serves any number of sessions and threads.
class NettleNla final : public rdp::NlaCrypto {
 public:
  Digest md4(Bytes message) noexcept override {
    md4_ctx context{};
    md4_init(&context);
    return finish<Digest>(context, {message}, md4_update, md4_digest);
  }
  Digest md5(Parts message) noexcept override {
    md5_ctx context{};
    md5_init(&context);
    return finish<Digest>(context, message, md5_update, md5_digest);
  }
  Digest hmac_md5(Bytes key, Parts message) noexcept override {
    hmac_md5_ctx context{};
    hmac_md5_set_key(&context, key.size(), key.data());
    return finish<Digest>(context, message, hmac_md5_update, hmac_md5_digest);
  }
  std::array<std::uint8_t, 32> sha256(Parts message) noexcept override {
    sha256_ctx context{};
    sha256_init(&context);
    return finish<std::array<std::uint8_t, 32>>(context, message, sha256_update, sha256_digest);
  }
  void rc4(Bytes key, std::size_t offset, MutableBytes data) noexcept override {
    arcfour_ctx context{};
    arcfour_set_key(&context, key.size(), key.data());
    for (std::uint8_t skipped = 0; offset > 0; --offset)
      arcfour_crypt(&context, 1, &skipped, &skipped);
    arcfour_crypt(&context, data.size(), data.data(), data.data());
  }

 private:
  template <class Output>
  static Output finish(auto& context, Parts message, auto update, auto digest) noexcept {
    for (const Bytes part : message) {
      if (!part.empty()) update(&context, part.size(), part.data());
    }
    Output output{};
    digest(&context, output.size(), output.data());
    return output;
  }
};

}  // namespace proto::adapters
