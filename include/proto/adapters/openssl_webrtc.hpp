#pragma once

#include <openssl/core_names.h>
#include <openssl/evp.h>

#include <array>
#include <memory>

#include "proto/webrtc/stun.hpp"

namespace proto::adapters {

/// HMAC-SHA1 for STUN. OpenSSL allocates in each call. Link `deskproto::openssl`.
class OpenSslStunHmac final : public webrtc::stun::Hmac {
 public:
  bool sha1(Bytes key, Bytes head, Bytes body, Digest& digest) noexcept override {
    const std::unique_ptr<EVP_MAC, void (*)(EVP_MAC*)> mac{EVP_MAC_fetch(nullptr, "HMAC", nullptr),
                                                           EVP_MAC_free};
    const std::unique_ptr<EVP_MAC_CTX, void (*)(EVP_MAC_CTX*)> context{
        mac ? EVP_MAC_CTX_new(mac.get()) : nullptr, EVP_MAC_CTX_free};
    auto name = std::to_array("SHA1");
    const std::array parameters{
        OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, name.data(), 0),
        OSSL_PARAM_construct_end()};
    std::size_t size = 0;
    return context && EVP_MAC_init(context.get(), key.data(), key.size(), parameters.data()) == 1 &&
           EVP_MAC_update(context.get(), head.data(), head.size()) == 1 &&
           EVP_MAC_update(context.get(), body.data(), body.size()) == 1 &&
           EVP_MAC_final(context.get(), digest.data(), &size, digest.size()) == 1;
  }
};

}  // namespace proto::adapters
