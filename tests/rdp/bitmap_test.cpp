#include "proto/rdp/bitmap.hpp"

#include <algorithm>
#include <array>
#include <random>
#include <vector>

#include "proto/rdp/text.hpp"
#include "tests/catch.hpp"

using namespace proto;
using namespace proto::rdp;

TEST_CASE("every size and texture of tile is drawn back exactly, and nothing beside it") {
  std::minstd_rand random;
  std::array<std::uint8_t, max_tile_bytes> buffer{};
  std::array<int, 2> forms{};
  for (int width = 1; width <= max_tile.width; ++width) {
    for (const unsigned run : {1U, 3U, 17U, 50U, 5000U}) {
      const Size size{width, width % 7 == 1 ? max_tile.height : 1 + width % 5};
      std::vector<Pixel> tile(size.area());
      Pixel colour = 0;
      for (Pixel& pixel : tile) {
        if (random() % run == 0) colour = static_cast<Pixel>(random());
        pixel = colour | ~rgb_mask;
      }
      const auto bitmap = encode_bitmap({tile.data(), size}, {2, 1}, buffer);
      REQUIRE(bitmap);
      REQUIRE(wire::size_of(*bitmap) <= BitmapUpdate::max_size);
      ++forms[bitmap->compressed ? 1 : 0];

      std::vector<Pixel> screen(70 * 62), expected = screen;
      for_each_tile(Rect::of(size), {1, 1}, [&](Rect at) {
        MutablePictureView{expected.data(), {70, 62}}.at(at.x + 2, at.y + 1) =
            PictureView{tile.data(), size}.at(at.x, at.y);
      });
      REQUIRE(draw(*bitmap, {screen.data(), {70, 62}}));
      REQUIRE(screen == expected);
    }
  }
  CHECK(forms[0] > 0);
  CHECK(forms[1] > 0);
}

TEST_CASE("planes hold runs, and then signed differences from the row below") {
  const std::vector<std::uint8_t> plane{0x13, 0xFF, 0x20, 0xFE, 0xFD, 0x60,
                                        0x01, 0x7D, 0xF5, 0xC2, 0x9A, 0x38};
  std::vector<std::uint8_t> data{0x30, 0x06, 0x06, 0x06, 0x06};  // No alpha, red or green.
  for (const std::uint8_t byte : plane) data.push_back(byte);
  std::vector<Pixel> screen(12);
  const MutablePictureView view{screen.data(), {6, 2}};
  Bitmap bitmap{Bounds::of(view.bounds()), view.size(), 32, true, data};
  REQUIRE(draw(bitmap, view));
  CHECK(screen == std::vector<Pixel>{254, 192, 132, 96, 75, 25, 255, 255, 255, 255, 254, 253});

  SECTION("cut short") {
    bitmap.data = bitmap.data.first(data.size() - 1);
    CHECK(draw(bitmap, view).error().cause == Cause::corrupt_data);
  }
  SECTION("a run past the row's end") {
    data[1] = 0x07;
    CHECK(draw(bitmap, view).error().cause == Cause::corrupt_data);
  }
  SECTION("too few plain pixels") {
    bitmap.compressed = false;
    CHECK(draw(bitmap, view).error().cause == Cause::bad_length);
  }
  SECTION("off the screen") {
    bitmap.bounds = Bounds::of({1, 0, 6, 2});
    CHECK(draw(bitmap, view).error().cause == Cause::out_of_bounds);
  }
  SECTION("another depth") {
    bitmap.bits_per_pixel = 16;
    CHECK(draw(bitmap, view).error().cause == Cause::unsupported);
  }
}

TEST_CASE("a bitmap that is shorter than its compression header is an error") {
  const std::vector<std::uint8_t> update{1, 0, 1, 0, 0,  0, 0, 0, 0, 0, 0, 0,
                                         1, 0, 1, 0, 32, 0, 1, 0, 2, 0, 0, 0};
  const Error error = wire::parse<BitmapUpdate>(update).error();
  CHECK(error.cause == Cause::bad_length);
  CHECK(error.offset == 20);
}

TEST_CASE("a cursor is upside down, with a mask of what is transparent") {
  const std::array<Pixel, 4> image{0xFF01'0203, 0x00FF'FFFF, 0, 0x8004'0506};
  std::array<std::uint8_t, max_cursor_bytes> buffer{};
  const auto cursor = encode_cursor({image.data(), {2, 2}}, {1, 0}, buffer);
  REQUIRE(cursor);
  CHECK(std::ranges::equal(cursor->colours,
                           std::array{0, 0, 0, 0, 6, 5, 4, 0x80, 3, 2, 1, 0xFF, 0, 0, 0, 0}));
  CHECK(std::ranges::equal(cursor->mask, std::array{0xBF, 0xFF, 0x7F, 0xFF}));
  CHECK(encode_cursor({image.data(), {2, 2}}, {2, 0}, buffer).error().cause ==
        Cause::out_of_bounds);
}

TEST_CASE("text goes to UTF-16 and back, unless it is not UTF-8") {
  std::array<std::uint8_t, 16> buffer{};
  const auto wide = to_utf16("aé€😀", buffer);
  REQUIRE(wide);
  CHECK(std::ranges::equal(*wide, std::array{0x61, 0, 0xE9, 0, 0xAC, 0x20, 0x3D, 0xD8, 0, 0xDE}));
  CHECK(Utf8{*wide}.text().view() == "aé€😀");
  for (const char* bad : {"\x80", "\xC3", "\xC0\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80"}) {
    CHECK(to_utf16(bad, buffer).error().cause == Cause::invalid_value);
  }
}
