#pragma once

// OpenSSL 3. It allocates a context of its own for each block.

#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/codecs.hpp"

namespace proto::adapters {

/// DES for VNC Authentication. It keeps no state, so one serves any number of threads.
class OpenSslDes final : public DesCipher {
 public:
  bool encrypt(const Block& key, Block& block) noexcept override { return run(key, block, 1); }
  /// No protocol needs this, but a file from `vncpasswd` does.
  static bool decrypt(const Block& key, Block& block) noexcept { return run(key, block, 0); }

 private:
  static bool run(const Block& key, Block& block, int encrypting) noexcept {
    // Single DES needs OpenSSL's legacy provider. Triple DES with one key thrice is the same.
    std::array<std::uint8_t, 3 * sizeof(Block)> keys{};
    for (std::size_t i = 0; i < keys.size(); ++i) keys[i] = key[i % key.size()];
    EVP_CIPHER_CTX* context = EVP_CIPHER_CTX_new();
    constexpr int block_size = sizeof(Block);
    int size = 0;
    const bool done = context != nullptr &&
                      EVP_CipherInit_ex(context, EVP_des_ede3_ecb(), nullptr, keys.data(), nullptr,
                                        encrypting) == 1 &&
                      EVP_CIPHER_CTX_set_padding(context, 0) == 1 &&
                      EVP_CipherUpdate(context, block.data(), &size, block.data(), block_size) == 1;
    EVP_CIPHER_CTX_free(context);
    OPENSSL_cleanse(keys.data(), keys.size());
    return done && size == block_size;
  }
};

}  // namespace proto::adapters
