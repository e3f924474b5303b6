#pragma once

// The adapters, wrapped so that what their third-party libraries allocate is counted apart.

#include <cstddef>
#include <memory>
#include <optional>

#include "proto/adapters/libpng.hpp"
#include "proto/adapters/openssl.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "tests/allocations.hpp"

namespace deskproto::testing {

inline thread_local std::size_t third_party_allocations = 0;

/// This thread's allocations so far, less those made inside the classes below.
inline std::size_t own_allocations() { return allocations_so_far() - third_party_allocations; }

/// The adapter is made at its first use, which spares a fuzzer most of them.
template <class Adapter>
class CountedApart {
 protected:
  template <class Call>
  auto with_adapter(Call call) noexcept {
    const std::size_t before = allocations_so_far();
    if (!adapter_) adapter_.emplace();
    const auto result = call(*adapter_);
    third_party_allocations += allocations_so_far() - before;
    return result;
  }

 private:
  std::optional<Adapter> adapter_;
};

template <class Adapter>
class CountedEncoder final : public proto::ImageEncoder, CountedApart<Adapter> {
 public:
  proto::Result<proto::MutableBytes> encode(proto::PictureView picture, proto::ImageQuality quality,
                                            proto::MutableBytes output) noexcept override {
    return this->with_adapter(
        [&](Adapter& inner) { return inner.encode(picture, quality, output); });
  }
};

template <class Adapter>
class CountedDecoder final : public proto::ImageDecoder, CountedApart<Adapter> {
 public:
  bool decode(proto::Bytes image, proto::MutablePictureView target) noexcept override {
    return this->with_adapter([&](Adapter& inner) { return inner.decode(image, target); });
  }
};

class CountedDes final : public proto::DesCipher, CountedApart<proto::adapters::OpenSslDes> {
 public:
  bool encrypt(const Block& key, Block& block) noexcept override {
    return with_adapter([&](auto& inner) { return inner.encrypt(key, block); });
  }
};

}  // namespace deskproto::testing
