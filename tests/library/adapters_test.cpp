#include "proto/adapters/isal.hpp"
#include "proto/adapters/libpng.hpp"
#include "proto/adapters/openssl.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/adapters/zlib.hpp"
#include "tests/catch.hpp"
#include "tests/rig/bytes.hpp"
#include "tests/rig/pictures.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::adapters;

namespace {

Buffer sample_bytes() {
  Buffer bytes;
  for (const Pixel pixel : text_like({200, 200}).pixels) bytes.push_back(pixel & 0xFF);
  for (const Pixel pixel : patches({200, 200}, 1, 1U << 24, 1).pixels)
    bytes.push_back(pixel & 0xFF);
  return bytes;
}

/// Follows the contract of `Deflater`, with that much room for each call.
void deflate_into(Buffer& stream, Deflater& deflater, Bytes input, std::size_t room) {
  Buffer window(room);
  for (Progress progress{.produced = room}; !input.empty() || progress.produced == room;) {
    progress = deflater.deflate(input, window, true);
    if (progress.failed) FAIL("the deflater failed");
    stream.insert(stream.end(), window.data(), window.data() + progress.produced);
    input = input.subspan(progress.consumed);
  }
}

Buffer encoded(ImageEncoder& encoder, PictureView picture, ImageQuality quality = {95}) {
  Buffer buffer(1U << 18);
  const auto image = encoder.encode(picture, quality, buffer);
  REQUIRE(image);
  buffer.resize(image.size());
  return buffer;
}

template <class Encoder, class Decoder>
void check_image_codec(double least_psnr) {
  Encoder encoder;
  Decoder decoder;
  const Picture source = photo_like({60, 50});
  constexpr Rect area{3, 2, 37, 21};
  const Buffer image = encoded(encoder, source.view().crop(area));
  Picture target{source.size};
  const auto decodes = [&](Bytes bytes) { return decoder.decode(bytes, target.view().crop(area)); };

  INFO("it keeps to a view's stride and edges");
  REQUIRE(decodes(image));
  CHECK(psnr(source.view().crop(area), target.view().crop(area)) > least_psnr);
  fill(target.view().crop(area), 0);
  CHECK(target.pixels == Picture{source.size}.pixels);

  CHECK_FALSE(decoder.decode(image, target.view()));
  CHECK_FALSE(decoder.decode(image, target.view().crop({0, 0, 36, 21})));
  CHECK_FALSE(decodes({}));
  for (std::size_t at = 0; at < image.size() - 20; at += 7) {
    INFO("a bad image leaves the decoder fit for the next, at " << at);
    Buffer damaged = image;
    damaged[at] ^= 0xFF;
    static_cast<void>(decodes(damaged));
    REQUIRE(decodes(image));
    REQUIRE_FALSE(decodes(Bytes{image}.first(at)));
    REQUIRE(decodes(image));
  }

  Buffer small(image.size() - 1);
  const auto refusal = encoder.encode(source.view().crop(area), {95}, small);
  CHECK(refusal.error().cause == Cause::no_room);
  small.resize(refusal.needed());
  CHECK(encoder.encode(source.view().crop(area), {95}, small));
}

}  // namespace

TEST_CASE("Each deflater makes blocks that can follow one another in one zlib stream") {
  static ZlibDeflater zlib;
  static IsalDeflater isal;
  const Buffer bytes = sample_bytes();
  const std::size_t room = GENERATE(7U, 100U, 1U << 20);
  Buffer stream = from_hex("7801");
  Buffer expected;
  for (const int level : {0, 9, 1, 2}) {
    for (Deflater* deflater : std::array<Deflater*, 2>{&zlib, &isal}) {
      // An update that was abandoned half way must leave nothing behind.
      std::array<std::uint8_t, 50> discarded{};
      deflater->deflate(bytes, discarded, false);
      deflater->reset(level);
      const std::size_t before = stream.size();
      deflate_into(stream, *deflater, bytes, room);
      if (level > 0) CHECK(stream.size() - before < bytes.size() * 3 / 4);
      expected.insert(expected.end(), bytes.begin(), bytes.end());
    }
  }
  CHECK((zlib_inflate(stream) == expected));
}

TEMPLATE_TEST_CASE("An inflater takes zlib's streams in pieces of any size", "", ZlibInflater,
                   IsalInflater) {
  const Buffer bytes = sample_bytes();
  ZlibWriter writer;
  Buffer stream = writer.deflate(bytes);
  const Buffer more = writer.deflate(bytes);
  stream.insert(stream.end(), more.begin(), more.end());
  const std::size_t piece = GENERATE(1U, 7U, 1U << 20);
  Buffer window(GENERATE(5U, 1U << 16));

  const auto inflater = std::make_unique<TestType>();
  Buffer inflated;
  Progress progress;
  for (Bytes rest = stream; !rest.empty() || progress.produced == window.size();) {
    const Bytes input = up_to(rest, piece);
    progress = inflater->inflate(3, input, window);
    if (progress.failed ||
        (progress.consumed < input.size() && progress.produced < window.size())) {
      FAIL("it stopped at byte " << stream.size() - rest.size());
    }
    inflated.insert(inflated.end(), window.data(), window.data() + progress.produced);
    rest = rest.subspan(progress.consumed);
  }
  REQUIRE(inflated.size() == 2 * bytes.size());
  CHECK(std::ranges::equal(Bytes{inflated}.last(bytes.size()), bytes));
}

TEMPLATE_TEST_CASE("An inflater keeps its streams apart, and a reset mends one that has failed", "",
                   ZlibInflater, IsalInflater) {
  const auto inflater = std::make_unique<TestType>();
  const auto inflated = [&](std::size_t stream, Bytes input) {
    Buffer output(64);
    const Progress progress = inflater->inflate(stream, input, output);
    CHECK((progress.consumed <= input.size() && progress.produced <= output.size()));
    return progress.failed ? "failed"
                           : std::string{as_text(Bytes{output}.first(progress.produced))};
  };
  std::array<ZlibWriter, Inflater::stream_count> writers;
  for (int round = 0; round < 2; ++round) {
    for (std::size_t stream = 0; stream < writers.size(); ++stream) {
      const std::string text = "the text of stream " + std::to_string(stream);
      CHECK(inflated(stream, writers[stream].deflate(as_bytes(text))) == text);
    }
  }
  CHECK(inflated(0, from_hex("ff*8")) == "failed");
  inflater->reset(0);
  CHECK(inflated(0, ZlibWriter{}.deflate(as_bytes("again"))) == "again");
  // A bad header, two distances that reach before the start, and a wrong checksum.
  for (const char* hex :
       {"7802 0000", "7801 0302 00", "789c 03618a ff*4 e6*9", "789c cb48cdc9c90700 062c0216"}) {
    inflater->reset(1);
    CHECK(inflated(1, from_hex(hex)) == "failed");
  }
  inflater->reset(1);
  CHECK(inflated(1, from_hex("789c cb48cdc9c90700 062c0215")) == "hello");
}

TEST_CASE("The PNG adapters") { check_image_codec<PngEncoder, PngDecoder>(1000); }

TEST_CASE("The JPEG adapters") { check_image_codec<TurboJpegEncoder, TurboJpegDecoder>(38); }

TEST_CASE("DES gives the textbook's answer") {
  DesCipher::Block block{0x01, 0x23, 0x45, 0x67, 0x89, 0xAB, 0xCD, 0xEF};
  CHECK(OpenSslDes{}.encrypt({0x13, 0x34, 0x57, 0x79, 0x9B, 0xBC, 0xDF, 0xF1}, block));
  CHECK(to_hex(block) == "85e813540f0ab405");
}
