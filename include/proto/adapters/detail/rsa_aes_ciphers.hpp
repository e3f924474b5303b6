#pragma once

// RSA and the hashes come from OpenSSL, and AES-EAX, which that lacks, from Nettle.

#include <nettle/aes.h>
#include <nettle/eax.h>
#include <nettle/nettle-meta.h>
#include <nettle/version.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>
#include <openssl/rsa.h>

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "proto/adapters/detail/byte_queue.hpp"
#include "proto/adapters/detail/openssl_support.hpp"
#include "proto/adapters/failure.hpp"
#include "proto/rfb/messages/rsa_aes.hpp"

namespace proto::adapters::detail {

using ByteVector = std::vector<std::uint8_t>;

inline ByteVector hash_of(const EVP_MD* algorithm, Bytes first, Bytes second = {}) {
  ByteVector joined{first.begin(), first.end()};
  joined.insert(joined.end(), second.begin(), second.end());
  ByteVector digest(static_cast<std::size_t>(EVP_MD_get_size(algorithm)));
  if (EVP_Digest(joined.data(), joined.size(), digest.data(), nullptr, algorithm, nullptr) != 1) {
    throw Failure{"cannot hash: " + take_openssl_error()};
  }
  return digest;
}

/// The key as an `RsaAesKey` message. Empty if that cannot hold it.
inline ByteVector public_message_of(const EVP_PKEY* key) {
  const auto bits = static_cast<std::uint32_t>(EVP_PKEY_get_bits(key));
  const auto part = [&](const char* name) {
    BIGNUM* number = nullptr;
    ByteVector bytes((bits + 7) / 8);
    if (EVP_PKEY_get_bn_param(key, name, &number) != 1 ||
        BN_bn2binpad(number, bytes.data(), static_cast<int>(bytes.size())) < 0) {
      bytes.clear();
    }
    BN_free(number);
    return bytes;
  };
  const ByteVector modulus = part(OSSL_PKEY_PARAM_RSA_N), exponent = part(OSSL_PKEY_PARAM_RSA_E);
  const rfb::RsaAesKey message{bits, modulus, exponent};
  ByteVector bytes(wire::size_of(message));
  if (!wire::serialise(message, bytes)) bytes.clear();
  return bytes;
}

/// Null if it is no key.
inline Owned<EVP_PKEY> public_key_of(const rfb::RsaAesKey& message) {
  const auto number = [](Bytes bytes) {
    return Owned<BIGNUM>{BN_bin2bn(bytes.data(), static_cast<int>(bytes.size()), nullptr), BN_free};
  };
  const Owned<BIGNUM> modulus = number(message.modulus), exponent = number(message.exponent);
  const Owned<OSSL_PARAM_BLD> builder{OSSL_PARAM_BLD_new(), OSSL_PARAM_BLD_free};
  // An exponent of 1 would not encrypt, and a huge one would cost a stranger's choice of time.
  const bool built =
      modulus && exponent && builder && BN_num_bits(exponent.get()) > 1 &&
      BN_num_bits(exponent.get()) <= 64 &&
      OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_N, modulus.get()) == 1 &&
      OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_E, exponent.get()) == 1;
  const Owned<OSSL_PARAM> parameters{built ? OSSL_PARAM_BLD_to_param(builder.get()) : nullptr,
                                     OSSL_PARAM_free};
  const Owned<EVP_PKEY_CTX> context{EVP_PKEY_CTX_new_from_name(nullptr, "RSA", nullptr),
                                    EVP_PKEY_CTX_free};
  EVP_PKEY* key = nullptr;
  if (parameters && context && EVP_PKEY_fromdata_init(context.get()) == 1) {
    EVP_PKEY_fromdata(context.get(), &key, EVP_PKEY_PUBLIC_KEY, parameters.get());
  }
  return {key, EVP_PKEY_free};
}

/// With PKCS #1 v1.5 padding. Empty on failure.
inline ByteVector run_rsa(EVP_PKEY* key, bool encrypts, Bytes input) {
  const Owned<EVP_PKEY_CTX> context{EVP_PKEY_CTX_new(key, nullptr), EVP_PKEY_CTX_free};
  ByteVector output(static_cast<std::size_t>(EVP_PKEY_get_size(key)));
  std::size_t size = output.size();
  const auto start = encrypts ? EVP_PKEY_encrypt_init : EVP_PKEY_decrypt_init;
  const auto run = encrypts ? EVP_PKEY_encrypt : EVP_PKEY_decrypt;
  const bool done = context && start(context.get()) == 1 &&
                    EVP_PKEY_CTX_set_rsa_padding(context.get(), RSA_PKCS1_PADDING) == 1 &&
                    run(context.get(), output.data(), &size, input.data(), input.size()) == 1;
  ERR_clear_error();
  output.resize(done ? size : 0);
  return output;
}

/// One direction's records.
class RecordCipher {
 public:
  /// The key has 16 or 32 bytes.
  explicit RecordCipher(Bytes key) : aes_{key.size() == 16 ? nettle_aes128 : nettle_aes256} {
    aes_.set_encrypt_key(&schedule_, key.data());
    eax_set_key(&key_, &schedule_, aes_.encrypt);
  }

  /// At most 65535 bytes.
  void seal(Bytes plain, ByteQueue& to) {
    const MutableBytes record = to.grow(wire::u16.size + plain.size() + sizeof(Tag));
    wire::u16.store(record.data(), static_cast<std::uint16_t>(plain.size()));
    const Tag tag = run(eax_encrypt, plain, record.data() + wire::u16.size);
    copy_bytes(tag, record.last(sizeof tag).data());
  }

  /// False, and nothing is added, if the record is not genuine.
  bool unseal(const rfb::RsaAesRecord& record, ByteQueue& to) {
    plain_.resize(record.encrypted.size());
    const Tag tag = run(eax_decrypt, record.encrypted, plain_.data());
    if (!equal_in_constant_time(tag, record.tag)) return false;
    to.add(plain_);
    return true;
  }

 private:
  using Tag = std::array<std::uint8_t, rfb::RsaAesRecord::tag_size>;

  Tag run(decltype(eax_encrypt)* crypt, Bytes input, std::uint8_t* output) {
    std::array<std::uint8_t, 16> nonce{};
    for (std::size_t i = 0; i < sizeof count_; ++i)
      nonce[i] = static_cast<std::uint8_t>(count_ >> 8 * i);
    ++count_;
    std::array<std::uint8_t, 2> length{};
    wire::u16.store(length.data(), static_cast<std::uint16_t>(input.size()));
    eax_ctx state{};
    eax_set_nonce(&state, &key_, &schedule_, aes_.encrypt, nonce.size(), nonce.data());
    eax_update(&state, &key_, &schedule_, aes_.encrypt, length.size(), length.data());
    if (!input.empty()) {
      crypt(&state, &key_, &schedule_, aes_.encrypt, input.size(), output, input.data());
    }
    Tag tag{};
#if NETTLE_VERSION_MAJOR < 4
    eax_digest(&state, &key_, &schedule_, aes_.encrypt, tag.size(), tag.data());
#else
    eax_digest(&state, &key_, &schedule_, aes_.encrypt, tag.data());
#endif
    return tag;
  }

  const nettle_cipher& aes_;
  aes256_ctx schedule_{};  ///< It has room for the smaller one too.
  eax_key key_{};
  std::uint64_t count_ = 0;
  ByteVector plain_;
};

}  // namespace proto::adapters::detail
