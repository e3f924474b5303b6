// One whole 1920x1080 update through each encoder and decoder, on one thread.

#include <benchmark/benchmark.h>

#include <string>
#include <vector>

#include "bench/library/joined.hpp"
#include "proto/adapters/isal.hpp"
#include "proto/adapters/libpng.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/update_writer.hpp"
#include "tests/rig/pictures.hpp"

namespace deskproto::bench {
namespace {

using namespace proto;
using namespace proto::rfb;
using testing::Picture;

constexpr Size screen{1920, 1080};

struct Case {
  std::string name;
  std::vector<Encoding> encodings;
  PixelFormat format{};
  bool deflates = false;
  double least_psnr = 1000;
};

const Picture& picture_of(bool photo) {
  static const std::array pictures{testing::text_like(screen), testing::photo_like(screen)};
  return pictures[photo ? 1 : 0];
}

/// A connection that has asked for one case.
class Connection {
 public:
  Connection(const Case& asked, bool isal)
      : ends_{screen,
              {.format = asked.format,
               .encodings = asked.encodings,
               .decoders = {&inflater_, &jpeg_decoder_, &png_decoder_, image_}}},
        encoders_{isal ? static_cast<Deflater*>(&isal_) : &zlib_, &jpeg_encoder_, &png_encoder_} {
    ends_.client->set_framebuffer(shown_.view());
  }

  /// Empty on failure.
  Update encode(const Picture& picture) {
    UpdateWriter writer{ends_.server->update_settings(), encoders_, buffer_};
    writer.add_pixels(picture.view());
    const Result<Update> update = writer.finish();
    return update ? *update : Update{};
  }

  /// The first update starts the zlib streams. The second can then be decoded again and again.
  Update start(const Picture& picture) {
    static_cast<void>(ends_.client->request_update());
    ends_.settle();
    const Update first = encode(picture);
    if (ends_.server->commit(first)) decode(first);
    fill(shown_.view(), 0);
    return encode(picture);
  }

  void decode(const Update& update) const { deliver(*ends_.client, update.bytes); }

  double psnr(const Picture& picture) const {
    return ends_.client->finish() ? testing::psnr(picture.view(), shown_.view()) : 0;
  }

 private:
  adapters::IsalInflater inflater_;
  adapters::ZlibDeflater zlib_;
  adapters::IsalDeflater isal_;
  adapters::TurboJpegEncoder jpeg_encoder_;
  adapters::TurboJpegDecoder jpeg_decoder_;
  adapters::PngEncoder png_encoder_;
  adapters::PngDecoder png_decoder_;
  std::vector<std::uint8_t> image_ = std::vector<std::uint8_t>(largest_tight_image);
  std::vector<std::uint8_t> buffer_ =
      std::vector<std::uint8_t>(UpdateWriter::room_for(screen.area()));
  Picture shown_{screen};
  Joined ends_;
  Encoders encoders_;
};

enum class Work { encode_with_zlib, encode, decode };

void measure(benchmark::State& state, const Case& asked, Work work, bool photo) {
  const Picture& picture = picture_of(photo);
  const auto connection = std::make_unique<Connection>(asked, work != Work::encode_with_zlib);
  Update update = connection->start(picture);
  for ([[maybe_unused]] auto iteration : state) {
    if (work == Work::decode) {
      connection->decode(update);
    } else {
      update = connection->encode(picture);
    }
  }
  if (work != Work::decode) connection->decode(update);
  if (connection->psnr(picture) < asked.least_psnr) state.SkipWithError("the picture is wrong");
  state.counters["pixels"] = {static_cast<double>(screen.area()),
                              benchmark::Counter::kIsIterationInvariantRate};
  state.counters["wire_bytes"] = static_cast<double>(update.bytes.size());
}

[[maybe_unused]] const bool registered = [] {
  using enum Encoding;
  const std::vector<Case> cases{{"Raw", {raw}},
                                {"Raw-16bpp", {raw}, rgb565, false, 35},
                                {"RRE", {rre}},
                                {"CoRRE", {corre}},
                                {"Hextile", {hextile}},
                                {"TRLE", {trle}},
                                {"Zlib", {zlib}, {}, true},
                                {"ZRLE", {zrle}, {}, true},
                                {"Tight", {tight}, {}, true},
                                {"Tight-level9", {tight, compression_level(9)}},
                                {"Tight-quality8", {tight, quality_level(8)}, {}, false, 35},
                                {"TightPNG", {tight_png}},
                                {"JPEG", {jpeg, quality_level(8)}, {}, false, 30}};
  for (const auto& [verb, work] : {std::pair{"encode/", Work::encode},
                                   {"encode_with_zlib/", Work::encode_with_zlib},
                                   {"decode/", Work::decode}}) {
    for (const Case& asked : cases) {
      if (work == Work::encode_with_zlib && !asked.deflates) continue;
      for (const bool photo : {false, true}) {
        const std::string name = verb + asked.name + (photo ? "/photo" : "/text");
        benchmark::RegisterBenchmark(name.c_str(), measure, asked, work, photo)
            ->Unit(benchmark::kMillisecond);
      }
    }
  }
  return true;
}();

}  // namespace
}  // namespace deskproto::bench
