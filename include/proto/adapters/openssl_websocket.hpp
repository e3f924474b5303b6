#pragma once

#include <openssl/evp.h>
#include <openssl/rand.h>

#include <climits>

#include "proto/websocket/handshake.hpp"

namespace proto::adapters {

/// SHA-1 and randomness for WebSocket sessions. One serves any number of them, on any threads.
/// OpenSSL allocates in each `sha1`, and in a thread's first `random`. Link `deskproto::openssl`.
class OpenSslWebSocketCrypto final : public websocket::Crypto {
 public:
  bool sha1(Bytes input, Digest& digest) noexcept override {
    return EVP_Digest(input.data(), input.size(), digest.data(), nullptr, EVP_sha1(), nullptr) == 1;
  }

  bool random(MutableBytes output) noexcept override {
    return output.size() <= INT_MAX &&
           RAND_bytes(output.data(), static_cast<int>(output.size())) == 1;
  }
};

}  // namespace proto::adapters
