#pragma once

#include <openssl/bn.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include <array>
#include <cstdint>

#include "proto/adapters/detail/openssl_support.hpp"
#include "proto/rfb/security.hpp"

namespace proto::adapters {

/// Apple's Diffie-Hellman login. It keeps no state. Link `deskproto::openssl`.
class OpenSslAppleCipher final : public rfb::AppleCipher {
 public:
  bool encrypt(unsigned generator, Bytes prime, Bytes peer_value, MutableBytes own_value,
               Credentials& credentials) noexcept override {
    std::array<std::uint8_t, 1024> secret{};
    std::array<std::uint8_t, 16> key{};
    const detail::Owned<EVP_CIPHER_CTX> cipher{EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free};
    int size = 0;
    const bool done =
        cipher && prime.size() <= secret.size() &&
        agree(generator, prime, peer_value, own_value, MutableBytes{secret}.first(prime.size())) &&
        EVP_Digest(secret.data(), prime.size(), key.data(), nullptr, EVP_md5(), nullptr) == 1 &&
        EVP_EncryptInit_ex(cipher.get(), EVP_aes_128_ecb(), nullptr, key.data(), nullptr) == 1 &&
        EVP_EncryptUpdate(cipher.get(), credentials.data(), &size, credentials.data(),
                          sizeof credentials) == 1;
    OPENSSL_cleanse(secret.data(), secret.size());
    OPENSSL_cleanse(key.data(), key.size());
    return done;
  }

 private:
  using Number = detail::Owned<BIGNUM>;

  static Number number(Bytes bytes = {}) noexcept {
    return {BN_bin2bn(bytes.data(), static_cast<int>(bytes.size()), nullptr), BN_clear_free};
  }

  /// OpenSSL's own Diffie-Hellman refuses the small groups that older Macs send.
  static bool agree(unsigned generator, Bytes prime, Bytes peer_value, MutableBytes own_value,
                    MutableBytes secret) noexcept {
    const detail::Owned<BN_CTX> context{BN_CTX_new(), BN_CTX_free};
    const Number modulus = number(prime), base = number(), theirs = number(peer_value);
    const Number exponent = number(), result = number();
    const auto raise = [&](const Number& value, MutableBytes to) {
      return BN_mod_exp_mont_consttime(result.get(), value.get(), exponent.get(), modulus.get(),
                                       context.get(), nullptr) == 1 &&
             BN_num_bits(result.get()) > 1 &&
             BN_bn2binpad(result.get(), to.data(), static_cast<int>(to.size())) >= 0;
    };
    return context && modulus && base && theirs && exponent && result &&
           BN_set_word(base.get(), generator) == 1 &&
           BN_priv_rand_range(exponent.get(), modulus.get()) == 1 && raise(base, own_value) &&
           raise(theirs, secret);
  }
};

}  // namespace proto::adapters
