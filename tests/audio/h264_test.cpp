#include <algorithm>
#include <array>
#include <cstdlib>
#include <random>
#include <string>
#include <vector>

#include "reference_server/codecs/h264_encoder.hpp"
#include "support/failure.hpp"
#include "tests/audio/ffmpeg.hpp"
#include "tests/catch.hpp"

namespace {

using deskproto::server::codecs::H264Encoder;
using namespace deskproto::test;
using proto::Pixel;
using proto::Size;

constexpr std::array<Pixel, 8> colours{0xFF0000, 0x00FF00, 0x0000FF, 0xFFFFFF,
                                       0x000000, 0x808080, 0xE08020, 0x2060A0};

/// Four columns and two rows of `colours`, in rows that are longer than the picture.
struct Chart {
  Chart(Size size, std::size_t shift)
      : pixels(Size{size.width + 5, size.height}.area()),
        view{pixels.data(), size, static_cast<std::size_t>(size.width + 5)} {
    for (int y = 0; y < size.height; ++y) {
      for (int x = 0; x < size.width; ++x) {
        const int patch = y * 2 / size.height * 4 + x * 4 / size.width;
        view.at(x, y) = colours[(static_cast<std::size_t>(patch) + shift) % colours.size()];
      }
    }
  }

  std::vector<Pixel> pixels;
  proto::MutablePictureView view;
};

std::vector<Pixel> decode(const Buffer& stream) {
  return ffmpeg<Pixel>("-f h264 -i - -vsync passthrough -f rawvideo -pix_fmt rgb32", stream);
}

int difference(Pixel a, Pixel b) {
  int most = 0;
  for (const int shift : {0, 8, 16}) {
    most = std::max(
        most, std::abs(static_cast<int>(a >> shift & 0xFF) - static_cast<int>(b >> shift & 0xFF)));
  }
  return most;
}

void check_chart(proto::PictureView decoded, const Chart& chart) {
  const auto [width, height] = chart.view.size();
  for (const int y : {0, height / 4, height * 3 / 4, height - 1}) {
    for (const int x : {0, width * 3 / 8, width * 5 / 8, width - 1}) {
      CAPTURE(x, y);
      // Quantising rings at the edges. The wrong matrix would be out by 39.
      CHECK(difference(decoded.at(x, y), chart.view.at(x, y)) <= 18);
    }
  }
}

TEST_CASE("ffmpeg decodes every H.264 frame to the right colours, at even and odd sizes") {
  const Size size = GENERATE(Size{640, 480}, Size{1365, 767}, Size{131, 64});
  CAPTURE(size.width);
  H264Encoder encoder{size, 30};
  Buffer stream;
  constexpr std::size_t frames = 3;
  for (std::size_t i = 0; i < frames; ++i)
    append(stream, encoder.encode(Chart{size, i}.view, false));

  const auto decoded = decode(stream);
  const Size coded = encoder.coded_size();
  REQUIRE(decoded.size() == frames * coded.area());
  for (std::size_t i = 0; i < frames; ++i) {
    check_chart({&decoded[i * coded.area()], coded}, Chart{size, i});
  }
}

TEST_CASE("A decoder can start at an H.264 key frame, which says how to read its colours") {
  const Chart chart{{320, 240}, 0};
  H264Encoder encoder{chart.view.size(), 30};
  encoder.encode(chart.view, false);
  CHECK(encoder.was_key_frame());
  encoder.encode(chart.view, false);
  CHECK_FALSE(encoder.was_key_frame());

  Buffer stream;
  append(stream, encoder.encode(chart.view, true));
  CHECK(encoder.was_key_frame());
  const auto decoded = decode(stream);
  REQUIRE(decoded.size() == chart.view.size().area());
  check_chart({decoded.data(), chart.view.size()}, chart);
  const Buffer labels =
      filter("ffprobe -v error -show_entries stream=profile,color_range,color_space -of csv=p=0 -",
             stream);
  CHECK(proto::as_text(labels) == "Constrained Baseline,tv,smpte170m\n");
}

TEST_CASE("No H.264 frame is lost, even of noise at an extreme bit rate") {
  const int kbps = GENERATE(1, 0, 1'000'000);
  const Size size = GENERATE(Size{16, 16}, Size{640, 480});
  CAPTURE(kbps, size.width);
  H264Encoder encoder{size, 60, kbps};
  std::vector<Pixel> noise(size.area());
  std::mt19937 random{1};
  Buffer stream;
  for (int i = 0; i < 4; ++i) {
    for (Pixel& pixel : noise) pixel = static_cast<Pixel>(i % 2 == 0 ? random() : -(random() & 1U));
    append(stream, encoder.encode({noise.data(), size}, false));
  }
  CHECK(decode(stream).size() == 4 * size.area());
}

TEST_CASE("The H.264 encoder takes the sizes that it says it supports") {
  for (const Size size : {Size{4096, 2304}, Size{2303, 4095}, Size{4096, 16}, Size{17, 4096}}) {
    CAPTURE(size.width);
    REQUIRE(H264Encoder::supports(size));
    CHECK_FALSE(H264Encoder{size, 60}.encode(Chart{size, 0}.view, false).empty());
  }
  for (const Size size : {Size{}, Size{15, 600}, Size{4097, 600}, Size{4096, 2305}}) {
    CHECK_FALSE(H264Encoder::supports(size));
    CHECK_THROWS_AS(H264Encoder(size, 60), deskproto::Failure);
  }
  CHECK_THROWS_WITH(H264Encoder({64, 64}, 30).encode(Chart{{32, 64}, 0}.view, false),
                    "an H.264 encoder for 64x64 was given 32x64");
}

}  // namespace
