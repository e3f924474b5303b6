#include "reference_server/backends/x11/capture/pixel_layout.hpp"

#include "tests/catch.hpp"
#include "tests/screen/canvas.hpp"

namespace deskproto::server::x11 {
namespace {

TEST_CASE("X images of other layouts become full-scale pixels") {
  const auto convert = [](const PixelLayout::Description& description, proto::Size size,
                          std::vector<std::uint8_t> bytes) {
    const PixelLayout layout{description};
    REQUIRE(layout.image_bytes(size) == bytes.size());
    screen::Canvas canvas{size};
    layout.convert(std::as_bytes(std::span{bytes}).data(), canvas.view());
    return canvas.pixels;
  };
  using Pixels = std::vector<proto::Pixel>;
  CHECK(convert({16, 32, false, {0xF800, 0x07E0, 0x001F}}, {1, 3},
                {0xFF, 0xFF, 9, 9, 0x00, 0xF8, 9, 9, 0x10, 0x04, 9, 9}) ==
        Pixels{0xFFFFFF, 0xFF0000, 0x008284});
  CHECK(convert({16, 32, true, {0x7C00, 0x03E0, 0x001F}}, {2, 1}, {0x7C, 0x00, 0x03, 0xE0}) ==
        Pixels{0xFF0000, 0x00FF00});
  CHECK(convert({32, 32, false, {0x3FF00000, 0xFFC00, 0x3FF}}, {2, 1},
                {0xFF, 0xFF, 0xFF, 0xFF, 0x00, 0x02, 0xF0, 0x3F}) == Pixels{0xFFFFFF, 0xFF0080});
  CHECK(convert({32, 32, true, {0xFF, 0xFF00, 0xFF0000}}, {1, 1}, {0, 1, 2, 3}) ==
        Pixels{0x030201});
}

}  // namespace
}  // namespace deskproto::server::x11
