// Loops over bytes, each beside its yardstick. A name is "SUBJECT/ours" or "SUBJECT/YARDSTICK".

#include <benchmark/benchmark.h>
#include <openssl/evp.h>

#include <cstring>
#include <string>
#include <vector>

#include "proto/base64.hpp"
#include "proto/rfb/pixel_codec.hpp"
#include "proto/websocket/mask.hpp"
#include "tests/rig/pictures.hpp"

namespace deskproto::bench {
namespace {

using Buffer = std::vector<std::uint8_t>;

const testing::Picture& frame() {
  static const testing::Picture picture = testing::photo_like({1920, 1080});
  return picture;
}

/// The start of the frame, as bytes.
Buffer sample(std::size_t size) {
  Buffer bytes(size);
  std::memcpy(bytes.data(), frame().pixels.data(), size);
  return bytes;
}

/// Times `work(from, to)`, where `to` has twice the room of `from`.
template <class MakeInput, class Work>
void add_transfer(const std::string& name, MakeInput make_input, Work work) {
  benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
    const Buffer from = make_input();
    Buffer to(2 * from.size());
    for ([[maybe_unused]] auto iteration : state) {
      if (!work(from, to)) state.SkipWithError("it failed");
      benchmark::DoNotOptimize(to.data());
      benchmark::ClobberMemory();
    }
  });
}

bool copy_all(const Buffer& from, Buffer& to) {
  return std::memcpy(to.data(), from.data(), from.size()) != nullptr;
}

void add_unmasking(const std::string& subject, std::size_t size) {
  const auto input = [=] { return sample(size); };
  add_transfer(subject + "/memcpy", input, copy_all);
  add_transfer(subject + "/ours", input, [](const Buffer& from, Buffer& to) {
    proto::websocket::apply_mask(from, to.data(), {from[0], from[1], from[2], from[4]}, 1);
    return true;
  });
}

void add_conversions(const std::string& name, const proto::rfb::PixelCodec& codec) {
  const auto input = [] { return sample(frame().pixels.size() * sizeof(proto::Pixel)); };
  for (const char* way : {"Pixels to ", "Pixels from "}) {
    add_transfer(way + name + "/memcpy", input, copy_all);
  }
  add_transfer("Pixels to " + name + "/ours", input, [=](const Buffer& /*from*/, Buffer& to) {
    codec.encode(frame().view(), to.data());
    return true;
  });
  add_transfer("Pixels from " + name + "/ours", input, [=](const Buffer& from, Buffer& to) {
    codec.decode(from.data(), {reinterpret_cast<proto::Pixel*>(to.data()), frame().size});
    return true;
  });
}

void add_base64() {
  constexpr int size = 192 * 1024;
  const auto bytes = [] { return sample(size); };
  const auto text = [] {
    Buffer digits(size / 3 * 4 + 1);
    digits.resize(
        static_cast<std::size_t>(EVP_EncodeBlock(digits.data(), sample(size).data(), size)));
    return digits;
  };
  add_transfer("Base64, encoding/OpenSSL", bytes, [](const Buffer& from, Buffer& to) {
    return EVP_EncodeBlock(to.data(), from.data(), size) > 0;
  });
  add_transfer("Base64, encoding/ours", bytes, [](const Buffer& from, Buffer& to) {
    return static_cast<bool>(proto::base64::encode(from, to));
  });
  add_transfer("Base64, decoding/OpenSSL", text, [](const Buffer& from, Buffer& to) {
    return EVP_DecodeBlock(to.data(), from.data(), static_cast<int>(from.size())) == size;
  });
  add_transfer("Base64, decoding/ours", text, [](const Buffer& from, Buffer& to) {
    return proto::base64::decode(from, to).size() == size;
  });
}

[[maybe_unused]] const bool primitives_registered = [] {
  using namespace proto::rfb;
  add_unmasking("Unmasking 64 KiB", 64 << 10);
  add_unmasking("Unmasking 4 MiB", 4 << 20);
  add_conversions("BGR888", PixelCodec{bgr888});
  add_conversions("three bytes", PixelCodec{bgr888}.compact());
  add_conversions("RGB565", PixelCodec{rgb565});
  add_conversions("RGB332", PixelCodec{rgb332});
  add_base64();
  return true;
}();

}  // namespace
}  // namespace deskproto::bench
