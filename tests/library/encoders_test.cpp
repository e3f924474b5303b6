// What `UpdateWriter` writes, against bytes worked out from the specification.

#include "proto/rfb/update_writer.hpp"
#include "tests/catch.hpp"
#include "tests/rig/pictures.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using E = Encoding;

namespace {

constexpr Pixel red = 0xFF0000, green = 0x00FF00, blue = 0x0000FF;

/// The update in hexadecimal, or the error.
template <class Add>
std::string written(const UpdateSettings& settings, Add add) {
  Buffer buffer(1U << 20);
  UpdateWriter writer{settings, encoders(), buffer};
  add(writer);
  const Result<Update> update = writer.finish();
  return update ? to_hex(update->bytes) : show(update.error());
}

/// What follows the header of a picture's one rectangle.
Buffer body(const Preferences& preferences, int width, const std::vector<Pixel>& pixels,
            const PixelFormat& format = {}) {
  const Size size{width, static_cast<int>(pixels.size()) / width};
  return from_hex(written({size, format, preferences}, [&](UpdateWriter& writer) {
                    writer.add_pixels({pixels.data(), size});
                  }).substr(32));
}

std::vector<Pixel> dotted(std::size_t count, std::size_t at) {
  std::vector<Pixel> pixels(count, red);
  pixels[at] = green;
  return pixels;
}

/// Sends one picture through a server and a client that lists `encodings`.
struct Delivery {
  Delivery(const Picture& picture, const std::vector<E>& encodings, const PixelFormat& format = {},
           Fidelity fidelity = Fidelity::as_asked, Encoders& codecs = encoders()) {
    Viewer viewer{{.format = format, .encodings = encodings}, &canvas};
    Host host{{.security = no_login, .size = picture.size}, nullptr};
    converse(viewer, host);
    viewer.on_event = [&](const Event& event) {
      if (const auto* drawn = std::get_if<Rectangle>(&event)) rectangles.push_back(*drawn);
    };
    Buffer buffer(UpdateWriter::room_for(picture.size.area()));
    UpdateWriter writer{host->update_settings(), codecs, buffer};
    writer.add_pixels(picture.view(), {}, fidelity,
                      [&](Rect area) { lossy += area.size().area(); });
    const Result<Update> update = writer.finish();
    REQUIRE(update);
    viewer.feed(update->bytes);
    REQUIRE(show(viewer->finish().error()).empty());
    size = update.size();
    quality = psnr(picture.view(), canvas.picture());
  }

  Canvas canvas{1U << 20};
  std::vector<Rectangle> rectangles;
  std::size_t lossy = 0;
  std::size_t size = 0;
  double quality = 0;
};

}  // namespace

TEST_CASE("Raw pixels are written in the client's format (F12)") {
  const std::vector<Pixel> pixels{red, blue, 0xFFFFFF, 0xEE808080};
  const auto raw = [&](const PixelFormat& format) { return body({}, 4, pixels, format); };
  CHECK(raw(rgb888) == from_hex("0000ff00 ff000000 ffffff00 80808000"));
  CHECK(raw(bgr888) == from_hex("ff000000 0000ff00 ffffff00 80808000"));
  CHECK(raw({32, 24, true, true, 255, 255, 255, 24, 16, 8}) ==
        from_hex("ff000000 0000ff00 ffffff00 80808000"));
  CHECK(raw({32, 30, true, true, 1023, 1023, 1023, 20, 10, 0}) ==
        from_hex("3ff00000 000003ff 3fffffff 20280a02"));
  CHECK(raw(rgb565) == from_hex("00f8 1f00 ffff 1084"));
  CHECK(raw({16, 15, true, true, 31, 31, 31, 10, 5, 0}) == from_hex("7c00 001f 7fff 4210"));
  CHECK(raw(rgb332) == from_hex("e0 03 ff 92"));
}

TEST_CASE("Each encoder writes what the specification would") {
  CHECK(body({E::rre}, 4, dotted(8, 6)) ==
        from_hex("00000001 0000ff00 00ff0000 0002 0001 0001 0001"));
  CHECK(body({E::corre}, 4, dotted(8, 6)) == from_hex("00000001 0000ff00 00ff0000 02 01 01 01"));
  CHECK(body({E::hextile}, 4, dotted(8, 6)) == from_hex("0e 0000ff00 00ff0000 01 21 00"));
  CHECK(body({E::hextile}, 34, dotted(34, 33)) == from_hex("02 0000ff00 00 0c 00ff0000 01 10 00"));
  CHECK(body({E::hextile}, 3, {red, green, blue}) == from_hex("01 0000ff00 00ff0000 ff000000"));
  CHECK(body({E::trle}, 4, dotted(8, 6)) == from_hex("02 0000ff 00ff00 00 20"));
  CHECK(body({E::trle}, 16, dotted(256, 255)) == from_hex("82 0000ff 00ff00 80 fe 01"));
  CHECK(body({E::trle}, 3, {red, green, blue}) == from_hex("00 0000ff 00ff00 ff0000"));
  CHECK(body({E::tight}, 2, {red, red}) == from_hex("80 ff0000"));
  CHECK(body({E::tight}, 4, dotted(8, 6)) == from_hex("40 01 01 ff0000 00ff00 00 20"));
  CHECK(body({E::tight}, 3, {red, green, blue}) == from_hex("00 ff0000 00ff00 0000ff"));
  CHECK(body({E::tight, E::tight_without_zlib, compression_level(0)}, 4, {1, 2, 3, 4}) ==
        from_hex("a0 0c 000001 000002 000003 000004"));
  CHECK(body({E::tight, E::tight_without_zlib, compression_level(2)}, 4, {1, 2, 3, 4}) ==
        from_hex("a0 0c 000001 000002 000003 000004"));
}

TEST_CASE("Deflated data follows its length, and zlib reads it") {
  const auto inflated = [](const Buffer& bytes, std::size_t header) {
    CHECK(bytes[header - 1] == bytes.size() - header);
    return zlib_inflate(Bytes{bytes}.subspan(header));
  };
  CHECK(inflated(body({E::zlib}, 2, {red, blue}), 4) == from_hex("0000ff00 ff000000"));
  CHECK(inflated(body({E::zrle}, 65, dotted(65, 64)), 4) == from_hex("01 0000ff 01 00ff00"));
  const Buffer tight = body({E::tight}, 4, {1, 2, 3, 4});
  CHECK(tight[0] == 0x01);
  CHECK(inflated(tight, 2) == from_hex("000001 000002 000003 000004"));
}

TEST_CASE("A cursor goes in the best encoding that the client takes (F14)") {
  const std::array<Pixel, 3> pixels{0xFFFFFFFF, 0x80800000, 0x10101010};
  const auto cursor = [&](const Preferences& preferences, Size size = {3, 1}) {
    return written({{8, 8}, rgb565, preferences},
                   [&](UpdateWriter& writer) { writer.add_cursor({pixels.data(), size}, {2, 0}); });
  };
  const auto spelt = [](const std::string& hex) {
    return to_hex(from_hex("00 00 0001 0002 0000 0003 0001 " + hex));
  };
  CHECK(cursor({E::cursor, E::cursor_with_alpha}) ==
        spelt("fffffec6 00000000 ffffffff 80000080 10101010"));
  CHECK(cursor({E::vmware_cursor}) == spelt("574d5664 01 00 ffffffff ff000080 ffffff10"));
  CHECK(cursor({E::x_cursor, E::cursor}) == spelt("ffffff11 ffff 00f8 ffff c0"));
  CHECK(cursor({E::x_cursor}) == spelt("ffffff10 ffffff 000000 a0 c0"));
  CHECK(cursor({E::x_cursor}, {}) == "000000010002000000000000ffffff10");
  CHECK(cursor({}) == "not negotiated, Cursor");
}

TEST_CASE("An update holds only what the client listed, on the screen and in order") {
  const Pixel pixel = red;
  const PictureView dot{&pixel, {1, 1}};
  const UpdateSettings all{
      {8, 8}, {}, {E::copy_rect, E::last_rect, E::desktop_size, E::extended_desktop_size}};
  CHECK(written(all, [](auto& w) { w.add_last_rect(); }) == "0000ffff0000000000000000ffffff20");
  CHECK(written({}, [](auto& w) { w.add_last_rect(); }) == "not negotiated, LastRect");
  CHECK(written({{8, 8}}, [](auto& w) { w.add(CopyRect{}); }) == "not negotiated, CopyRect");
  CHECK(written(all, [&](auto& w) { w.add_pixels(dot, {8, 0}); }) == "out of bounds, Rectangle");
  CHECK(written(all, [](auto& w) { w.add(CopyRect{{0, 0, 2, 2}, {7, 0}}); }) ==
        "out of bounds, CopyRect");
  CHECK(written({{8, 8}, {.bits_per_pixel = 0}}, [&](auto& w) { w.add_pixels(dot); }) ==
        "invalid value, PixelFormat, bits-per-pixel");
  CHECK(written({{8, 8}, {}, {E::qemu_key}}, [](auto& w) {
          for (int i = 0; i < 65535; ++i) w.add(Announcement{});
        }) == "over the limit, FramebufferUpdate, rectangles=65535");

  CHECK(written(all, [](auto& w) { w.add(DesktopSize{{4, 4}}); }) ==
        "not negotiated, DesktopSize, the client takes ExtendedDesktopSize");
  const std::string mixed =
      "not allowed at this point, ExtendedDesktopSize, pixels in the same update";
  CHECK(written(all, [&](auto& w) {
          w.add(ExtendedDesktopSize{.size = {8, 8}});
          w.add_pixels(dot);
        }) == mixed);
  CHECK(written(all, [&](auto& w) {
          w.add(CopyRect{});
          w.add(ExtendedDesktopSize{.size = {8, 8}});
        }) == mixed);
}

TEST_CASE("The client's order decides, among the encodings that there are codecs for") {
  const Picture picture = text_like({64, 32});
  CHECK(Delivery{picture, {E::ultra, E::open_h264, E::hextile, E::zrle}}.rectangles[0].encoding ==
        E::hextile);
  CHECK(Delivery{picture, {E::jpeg, E::zrle}, rgb332}.rectangles[0].encoding == E::zrle);
  CHECK(Delivery{picture, {E::jpeg}, {}, Fidelity::exact}.rectangles[0].encoding == E::raw);

  const auto none = std::make_unique<Encoders>();
  Buffer buffer(1U << 16);
  UpdateWriter writer{
      {picture.size, {}, {E::tight, E::tight_png, E::jpeg, E::trle}}, *none, buffer};
  writer.add_pixels(picture.view());
  CHECK(writer.finish()->used == EncodingSet{E::trle});
}

TEST_CASE("A very wide screen is covered by Tight rectangles of at most 2048 (F13)") {
  const Delivery delivery{patches({3440, 70}, 1, 40, 50), {E::tight}};
  for (const Rectangle& drawn : delivery.rectangles) CHECK(drawn.area.width <= 2048);
  CHECK(delivery.quality > 1000);
}

TEST_CASE("JPEG is used for photographs, when asked for, and is reported") {
  const Picture photo = photo_like({200, 100});
  const E encoding = GENERATE(E::tight, E::tight_png, E::jpeg);
  const Delivery fine{photo, {encoding, quality_level(8)}};
  const Delivery coarse{photo, {encoding, quality_level(1)}};
  CHECK(fine.lossy == photo.size.area());
  CHECK(fine.rectangles[0].lossy());
  CHECK(fine.quality > 40);
  CHECK(coarse.quality > 30);
  CHECK(coarse.size < fine.size / 2);
  CHECK(Delivery{photo, {encoding, quality_level(8), fine_quality_level(0)}}.size < coarse.size);
  CHECK(Delivery{photo, {encoding, quality_level(8), subsampling_level(3)}}.quality < 20);

  CHECK(Delivery{photo, {encoding, quality_level(8)}, {}, Fidelity::exact}.quality > 1000);
  CHECK(Delivery{photo, {encoding, quality_level(8)}, rgb332}.lossy == 0);
  if (encoding == E::jpeg) return;
  CHECK(Delivery{photo, {encoding}}.quality > 1000);
  CHECK(Delivery{text_like(photo.size), {encoding, quality_level(8)}}.quality > 1000);
}

TEST_CASE("A high compression level brings Tight's gradient filter, if that is allowed") {
  const bool allowed = GENERATE(true, false);
  const auto codecs = std::make_unique<Encoders>(Encoders{encoders().deflater});
  if (allowed) codecs->tight_gradient = true;
  const Delivery delivery{
      photo_like({200, 100}), {E::tight, compression_level(9)}, {}, Fidelity::as_asked, *codecs};
  CHECK((delivery.rectangles[0].method == TightMethod::gradient) == allowed);
  CHECK(delivery.quality > 1000);
}
