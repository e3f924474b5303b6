// The vector paths against plain arithmetic. Where there are none, this tests the portable code.

#include <algorithm>

#include "proto/rfb/detail/encodings/indices.hpp"
#include "proto/rfb/detail/encodings/palette.hpp"
#include "proto/rfb/detail/encodings/runs.hpp"
#include "proto/rfb/encoding.hpp"
#include "tests/catch.hpp"
#include "tests/rig/bytes.hpp"
#include "tests/rig/pictures.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;

namespace {

/// Every value of every channel comes up, and the rows lie within a wider picture.
void check_conversions(const PixelCodec& codec, int width) {
  const Size size{width, 1 + 256 / width};
  Picture source = patches({width + 3, size.height}, 1, 1U << 24, 1);
  const MutablePictureView view = source.view().crop(Rect::of(size, {1, 0}));
  Buffer expected(size.area() * codec.size());
  Buffer noise(expected.size());
  for (std::size_t i = 0; i < size.area(); ++i) {
    Pixel& pixel = view.at(static_cast<int>(i) % width, static_cast<int>(i) / width);
    const auto step = static_cast<unsigned>(i);
    pixel = (pixel & ~rgb_mask) | rgb(step % 256, (step * 3 + 7) % 256, (step * 5 + 99) % 256);
    codec.store(&expected[i * codec.size()], codec.value(pixel));
    codec.store(&noise[i * codec.size()], codec.value(pixel) | (i % 7 == 0 ? ~pixel : 0));
  }
  Buffer written(expected.size());
  codec.encode(view, written.data());
  CHECK((written == expected));

  Picture wanted = source;
  for (std::size_t i = 0; i < size.area(); ++i) {
    wanted.view().at(1 + static_cast<int>(i) % width, static_cast<int>(i) / width) =
        codec.colour(codec.load(&noise[i * codec.size()]));
  }
  codec.decode(noise.data(), view);
  CHECK((source.pixels == wanted.pixels));
}

}  // namespace

TEST_CASE("Rows of whole bytes convert as single pixels do") {
  const bool big_endian = GENERATE(false, true);
  std::array<std::uint8_t, 4> shifts{0, 8, 16, 24};
  do {
    const PixelCodec codec{
        {32, 24, big_endian, true, 255, 255, 255, shifts[0], shifts[1], shifts[2]}};
    for (const int width : {7, 8, 9, 16, 37}) {
      check_conversions(codec, width);
      check_conversions(codec.compact(), width);
    }
  } while (std::ranges::next_permutation(shifts).found);
}

TEST_CASE("Rows of one and two bytes a pixel convert as single pixels do") {
  const bool big_endian = GENERATE(false, true);
  const auto max = [](int bits) { return static_cast<std::uint16_t>((1 << bits) - 1); };
  const auto byte = [](int value) { return static_cast<std::uint8_t>(value); };
  for (int red = 0; red <= 8; ++red) {
    for (int green = 0; green <= 8; ++green) {
      const int blue = std::min((red * 3 + green) % 8, 16 - red - green);
      const std::uint8_t bits = red + green + blue < 8 ? 8 : 16;
      const PixelFormat format{bits,       bits,       big_endian, true,
                               max(red),   max(green), max(blue),  byte(red == 0 ? 0 : bits - red),
                               byte(blue), 0};
      INFO(red << '-' << green << '-' << blue);
      REQUIRE_FALSE(format.fault());
      for (const int width : {15, 16, 17, 45}) check_conversions(PixelCodec{format}, width);
    }
  }
}

TEST_CASE("A fill keeps to its area at every width") {
  for (int width = 0; width < 36; ++width) {
    Picture picture{{40, 4}};
    const Rect area{2, 1, width, 2};
    fill(picture.view().crop(area), 7);
    CHECK(std::ranges::count(picture.pixels, 7) == 2 * width);
    if (width > 0) CHECK((picture.view().at(2, 1) & picture.view().at(1 + width, 2)) == 7);
  }
}

TEST_CASE("Runs spell their tile out at every width") {
  const auto runs = std::make_unique<rfb::detail::Runs>();
  for (int width = 1; width <= 64; ++width) {
    const Picture tile = patches({width, 9}, 3, 3, 4);
    const std::size_t count = runs->count(tile.view());
    const std::span<const Pixel> colours = runs->list();
    REQUIRE(colours.size() == count);
    Picture spelt{tile.size};
    auto next = spelt.pixels.begin();
    for (std::size_t run = 0; run < count; ++run) {
      if (run > 0) CHECK_FALSE(rfb::detail::same_colour(colours[run], colours[run - 1]));
      next = std::fill_n(next, runs->length(run), colours[run]);
    }
    CHECK(psnr(spelt.view(), tile.view()) > 1000);
  }
}

TEST_CASE("A stray palette index is found wherever it lies") {
  for (std::size_t place = 0; place < 70; ++place) {
    Buffer indices(70, 130);
    CHECK(rfb::detail::first_above(indices, 130) == 0);
    indices[place] = 131;
    CHECK(rfb::detail::first_above(indices, 130) == 131);
  }
}

TEST_CASE("A palette takes no free slot for the colours that mark one") {
  const auto palette = std::make_unique<rfb::detail::Palette>();
  const std::array<Pixel, 5> pixels{0x123456, 0x000001, 0x000000, 0x000001, 0xFF000000};
  for (int round = 0; round < 2; ++round) {
    REQUIRE(palette->analyse({pixels.data(), {5, 1}}, 3));
    CHECK(to_hex(palette->indices()) == "0001020102");
    CHECK_FALSE(palette->analyse({pixels.data(), {5, 1}}, 2));
  }
}

TEST_CASE("A set of encodings holds exactly the known ones") {
  int found = 0;
  for (int number = -1000; number < 1000; ++number) {
    found += EncodingSet::all().contains(Encoding{number}) ? 1 : 0;
  }
  CHECK(found == std::ranges::count_if(known_encodings, [](const NamedEncoding& known) {
          return static_cast<int>(known.encoding) >= -1000 &&
                 static_cast<int>(known.encoding) < 1000;
        }));
  for (const NamedEncoding& one : known_encodings) {
    for (const NamedEncoding& other : known_encodings) {
      CHECK(EncodingSet{one.encoding}.contains(other.encoding) == (&one == &other));
    }
  }
}
