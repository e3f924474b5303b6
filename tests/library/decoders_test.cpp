// Each decoder against bytes worked out from the specification.

#include "tests/catch.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using E = Encoding;

namespace {

/// Pixels of the default format, and what they show as.
const std::string r = " 0000ff00 ", g = " 00ff0000 ", b = " ff000000 ";
/// The same as ZRLE has them, and as Tight does.
const std::string cr = " 0000ff ", cg = " 00ff00 ", cb = " ff0000 ";
const std::string tr = " ff0000 ", tg = " 00ff00 ", tb = " 0000ff ";

/// Red, green, blue and black by their initials (black as a dot), and any other in hexadecimal.
std::string sketch(PictureView picture) {
  std::string text;
  for (int y = 0; y < picture.height(); ++y) {
    if (y > 0) text += '/';
    for (const Pixel pixel : picture.row(y)) {
      switch (pixel & rgb_mask) {
        case 0xFF0000: text += 'R'; break;
        case 0x00FF00: text += 'G'; break;
        case 0x0000FF: text += 'B'; break;
        case 0: text += '.'; break;
        default: text += hex_number(pixel, 3);
      }
    }
  }
  return text;
}

std::string outcome(Size size, const PixelFormat& format, Bytes bytes, std::size_t cut) {
  Canvas canvas;
  Viewer viewer{{.encodings = all_encodings()}, &canvas};
  viewer.join(size, format);
  std::string cursor;
  viewer.on_event = [&](const Event& event) {
    if (const auto* shape = std::get_if<CursorImage>(&event)) cursor = show(shape->pixels, true);
  };
  for (Bytes rest = bytes; !rest.empty();) {
    const Bytes piece = up_to(rest, rest.size() == bytes.size() || cut == 1 ? cut : rest.size());
    viewer.feed(Buffer{piece.begin(), piece.end()});
    rest = rest.subspan(piece.size());
  }
  if (const Result<void> status = viewer->finish(); !status) return show(status.error());
  return cursor.empty() ? sketch(canvas.picture()) : cursor;
}

/// The screen, the cursor or the error that `hex` leads to. Every cut must give the same, and a
/// session with no codecs must find the same end.
std::string shown(Size size, const std::string& hex, const PixelFormat& format = {}) {
  const Buffer bytes = from_hex(hex);
  std::string whole = outcome(size, format, bytes, bytes.size());
  for (std::size_t cut = 1; cut < bytes.size(); ++cut) {
    CAPTURE(cut);
    REQUIRE(outcome(size, format, bytes, cut) == whole);
  }
  if (whole.find(',') == std::string::npos) {
    Viewer framer{{.encodings = all_encodings()}, nullptr};
    framer.join(size, format).feed(bytes);
    CHECK(show(framer->finish().error()).empty());
  }
  return whole;
}

std::string update(Rect area, E encoding, const std::string& body) {
  return " 00 00 0001 " + rectangle(area, encoding) + body;
}

std::string decoded(E encoding, Size size, const std::string& body,
                    const PixelFormat& format = {}) {
  return shown(size, update(Rect::of(size), encoding, body), format);
}

/// The next part of a stream, after its length in that many bytes.
std::string deflated(ZlibWriter& stream, const std::string& hex, int length_bytes) {
  const Buffer bytes = stream.deflate(from_hex(hex));
  return " " + hex_number(std::ssize(bytes), length_bytes) + to_hex(bytes);
}

std::string deflated(const std::string& hex, int length_bytes = 4) {
  ZlibWriter stream;
  return deflated(stream, hex, length_bytes);
}

std::string times(std::size_t count, char pixel) { return std::string(count, pixel); }

}  // namespace

TEST_CASE("Raw, in every kind of pixel format (F12)") {
  CHECK(decoded(E::raw, {2, 2}, r + g + b + "563412ee") == "RG/B123456 ");
  CHECK(decoded(E::raw, {2, 1}, r + "12345600", bgr888) == "B123456 ");
  CHECK(decoded(E::raw, {1, 1}, "123456ee", {32, 24, true, true, 255, 255, 255, 24, 16, 8}) ==
        "123456 ");
  CHECK(decoded(E::raw, {5, 1}, "00f8 e007 1f00 ffff 1084", rgb565) == "RGBffffff 848284 ");
  CHECK(decoded(E::raw, {2, 1}, "7c00 001f", {16, 15, true, true, 31, 31, 31, 10, 5, 0}) == "RB");
  CHECK(decoded(E::raw, {4, 1}, "07 38 c0 ff", {8, 8, false, true, 7, 7, 3, 0, 3, 6}) ==
        "RGBffffff ");
  CHECK(decoded(E::raw, {2, 1}, "3ff00000 00080000",
                {32, 30, true, true, 1023, 1023, 1023, 20, 10, 0}) == "R008000 ");
  CHECK(shown({2, 2}, update({1, 1, 1, 1}, E::raw, g) + update({2, 2, 0, 0}, E::raw, "")) ==
        "../.G");
}

TEST_CASE("A colour map applies to the pixels that follow it") {
  const std::string map = "01 00 00fe 0002 ffff 0000 0000 1234 5678 9abc";
  CHECK(shown({3, 1}, map + update({0, 0, 3, 1}, E::raw, "fe ff 00"), colour_mapped) ==
        "R12569a .");
  CHECK(shown({1, 1}, "01 00 00ff 0002 00*12", colour_mapped) ==
        "buffer too small, SetColourMapEntries, colour map=257");
}

TEST_CASE("A rectangle must lie on the screen") {
  CHECK(shown({2, 2}, update({1, 0, 2, 1}, E::raw, "")) == "out of bounds, Raw, right edge=3");
  CHECK(shown({2, 2}, update({0, 65535, 1, 65535}, E::zrle, "")) ==
        "out of bounds, ZRLE, bottom edge=131070");
  CHECK(shown({2, 2}, update({0, 0, 16, 16}, E::open_h264, "")) ==
        "out of bounds, OpenH264, right edge=16");
  CHECK(shown({2, 2}, update({0, 0, 1, 1}, E::desktop_size, "") +
                          update({1, 1, 1, 1}, E::raw, r)) == "out of bounds, Raw, right edge=2");
  CHECK(shown({2000, 2000}, update({0, 0, 2, 1}, E::raw, "")) ==
        "buffer too small, Raw, framebuffer");
  CHECK(decoded(E::raw, {1, 1}, "", {.bits_per_pixel = 24}) ==
        "invalid value, PixelFormat, bits-per-pixel=24");
}

TEST_CASE("CopyRect, overlapping in each direction") {
  const auto copied = [](Size size, Rect area, const std::string& source) {
    return shown(size,
                 update(Rect::of(size), E::raw, r + g + b) + update(area, E::copy_rect, source));
  };
  CHECK(copied({3, 1}, {1, 0, 2, 1}, "0000 0000") == "RRG");
  CHECK(copied({3, 1}, {0, 0, 2, 1}, "0001 0000") == "GBB");
  CHECK(copied({1, 3}, {0, 1, 1, 2}, "0000 0000") == "R/R/G");
  CHECK(copied({1, 3}, {0, 0, 1, 2}, "0000 0001") == "G/B/B");
  CHECK(copied({1, 3}, {0, 0, 1, 2}, "0000 0002") == "out of bounds, CopyRect, bottom edge=4");
}

TEST_CASE("RRE and CoRRE") {
  CHECK(decoded(E::rre, {3, 2},
                "00000002" + r + g + "0001 0000 0002 0001" + b + "0000 0001 0001 0001") ==
        "RGG/BRR");
  CHECK(decoded(E::corre, {3, 2}, "00000001" + r + g + "02 00 01 02") == "RRG/RRG");
  CHECK(decoded(E::rre, {3, 2}, "ffffffff" + r + g + "0002 0000 0002 0001") ==
        "out of bounds, RRE, subrectangle");
  CHECK(decoded(E::corre, {3, 2}, "00000001" + r + g + "00 ff 01 ff") ==
        "out of bounds, CoRRE, subrectangle");
}

TEST_CASE("Hextile") {
  CHECK(decoded(E::hextile, {2, 1}, "1f" + r + g) == "RG");
  CHECK(decoded(E::hextile, {3, 2}, "0e" + r + g + "02 10 10 01 00") == "RGG/GRR");
  CHECK(decoded(E::hextile, {3, 2}, "1a" + r + "02" + g + "00 01" + b + "21 00") == "GRR/GRB");
  INFO("both colours carry over, and tiles go in reading order");
  CHECK(decoded(E::hextile, {34, 1}, "0e" + r + g + "01 f0 00 00 08 01 10 00") ==
        times(15, 'R') + "G" + times(17, 'R') + "G");
  CHECK(decoded(E::hextile, {17, 17}, "02" + r + "00 02" + g + "02" + b)
            .ends_with("R/" + times(16, 'G') + "B"));

  CHECK(decoded(E::hextile, {2, 1}, "08 00") == "invalid value, Hextile, subencoding=8");
  CHECK(decoded(E::hextile, {2, 1}, "22" + r) == "invalid value, Hextile, subencoding=34");
  CHECK(decoded(E::hextile, {2, 1}, "0e" + r + g + "01 10 10") ==
        "out of bounds, Hextile, subrectangle");
}

TEST_CASE("A Hextile subrectangle needs a colour of its own, or a foreground") {
  const std::string refusal = "invalid value, Hextile, subencoding=";
  CHECK(decoded(E::hextile, {2, 1}, "0a" + r + "01 00 00") == refusal + "10");
  CHECK(decoded(E::hextile, {17, 1}, "1a" + r + "01" + g + "00 00 08 01 00 00") == refusal + "8");
  CHECK(decoded(E::hextile, {2, 1}, "0a" + r + "00") == "RR");
  INFO("a foreground may come beside coloured subrectangles, and both colours outlast a raw tile");
  CHECK(decoded(E::hextile, {34, 1}, "1e" + r + g + "01" + b + "00 00 01 00*64 08 01 10 00") ==
        "B" + times(15, 'R') + times(16, '.') + "RG");
}

TEST_CASE("Zlib, whose stream runs on from one rectangle to the next") {
  ZlibWriter stream;
  const std::string first = update({0, 0, 3, 1}, E::zlib, deflated(stream, r + g + b, 4));
  CHECK(shown({3, 2}, first + update({0, 1, 3, 1}, E::zlib, deflated(stream, g + b + r, 4))) ==
        "RGB/GBR");
  CHECK(decoded(E::zlib, {2, 1}, deflated(r)) ==
        "length disagrees with content, Zlib, less data than pixels");
  CHECK(decoded(E::zlib, {1, 1}, deflated(r + "00*70000")) ==
        "length disagrees with content, Zlib, more data than pixels");
  CHECK(decoded(E::zlib, {1, 1}, "00000004 'junk'") == "corrupt compressed data, Zlib, zlib data");
}

TEST_CASE("The tiles of ZRLE and TRLE") {
  const E encoding = GENERATE(E::zrle, E::trle);
  const auto tile = [&](Size size, const std::string& hex, const PixelFormat& format = {}) {
    return decoded(encoding, size, encoding == E::zrle ? deflated(hex) : hex, format);
  };
  const auto error = [&](Size size, const std::string& hex) {
    const std::string text = tile(size, hex);
    return text.substr(text.rfind(',') + 1);
  };
  CHECK(tile({2, 1}, "00" + cr + cg) == "RG");
  CHECK(tile({2, 2}, "01" + cb) == "BB/BB");
  CHECK(tile({9, 2}, "02" + cr + cg + "a080 0100") == "GRGRRRRRG/RRRRRRRGR");
  CHECK(tile({5, 1}, "03" + cr + cg + cb + "19 80") == "RGBGB");
  CHECK(tile({3, 2}, "05 000000*2" + cr + cg + cb + "2340 4020") == "RGB/B.R");
  CHECK(tile({3, 2}, "80" + cr + "03" + cg + "00" + cb + "00") == "RRR/RGB");
  CHECK(tile({3, 2}, "82" + cr + cg + "01 80 03 01") == "GRR/RRG");
  CHECK(tile({16, 16}, "80" + cg + "ff 00").ends_with("/" + times(16, 'G')));
  CHECK(tile({16, 16}, "82" + cr + cg + "80 fe 01").ends_with("RRG"));

  CHECK(tile({1, 1}, "01 ff0000", {32, 24, true, true, 255, 255, 255, 16, 8, 0}) == "R");
  CHECK(tile({1, 1}, "01 0000ff", {32, 24, false, true, 255, 255, 255, 24, 16, 8}) == "R");
  CHECK(tile({1, 1}, "01 ff0000", {32, 24, true, true, 255, 255, 255, 24, 16, 8}) == "R");
  CHECK(tile({1, 1}, "01 000000ff", {32, 24, false, true, 255, 255, 255, 24, 8, 0}) == "R");
  CHECK(tile({1, 1}, "01 0000f8", {32, 16, false, true, 31, 63, 31, 19, 13, 8}) == "R");
  CHECK(tile({1, 1}, "01 0000ff", {.depth = 32}) == "R");
  CHECK(tile({1, 1}, "01 00f8", rgb565) == "R");

  CHECK(error({2, 1}, "11") == " subencoding=17");
  CHECK(error({2, 1}, "7f") == " subencoding=127");
  CHECK(error({2, 1}, "81") == " subencoding=129");
  CHECK(error({2, 1}, "03" + cr + cg + cb + "30") == " palette index=3");
  CHECK(error({2, 1}, "82" + cr + cg + "02") == " palette index=2");
  CHECK(error({2, 1}, "80" + cr + "02") == " run length=3");
  CHECK(error({2, 1}, "80" + cr + "ff*9") == " run length=256");
}

TEST_CASE("ZRLE's tiles are 64 wide. TRLE's are 16, and may reuse a palette") {
  CHECK(decoded(E::zrle, {65, 1}, deflated("01" + cr + "01" + cg)) == times(64, 'R') + "G");
  CHECK(decoded(E::trle, {34, 1}, "02" + cr + cg + "0000 7f ffff 81 00 01") ==
        times(16, 'R') + times(16, 'G') + "RG");
}

TEST_CASE("A depth of 32 gives ZRLE four bytes a pixel for a client that follows the text") {
  Canvas canvas;
  ClientConfig config{.encodings = all_encodings(), .decoders = canvas.decoders()};
  config.decoders.zrle_by_depth = true;
  Viewer viewer{config, nullptr};
  viewer.join({1, 1}, {.depth = 32})->set_framebuffer(canvas.resize({1, 1}));
  viewer.feed(update({0, 0, 1, 1}, E::zrle, deflated("01" + r)));
  CHECK(viewer->finish());
  CHECK(sketch(canvas.picture()) == "R");
}

TEST_CASE("Tight's fill and copy") {
  CHECK(decoded(E::tight, {2, 1}, "80 123456") == "123456 123456 ");
  CHECK(decoded(E::tight, {1, 1}, "80" + tr, {32, 24, true, true, 255, 255, 255, 8, 16, 24}) ==
        "R");
  CHECK(decoded(E::tight, {1, 1}, "80" + r, {.depth = 32}) == "R");
  CHECK(decoded(E::tight, {1, 1}, "80 00f8", rgb565) == "R");
  CHECK(decoded(E::tight, {2049, 1}, "80" + tg) == times(2049, 'G'));
  INFO("under twelve bytes there is no length and no zlib");
  CHECK(decoded(E::tight, {3, 1}, "00" + tr + tg + tb) == "RGB");
  CHECK(decoded(E::tight, {2, 2}, "70 00" + deflated(tr + tg + tb + tr, 1)) == "RG/BR");
  CHECK(decoded(E::tight, {2, 2}, "a0 0c" + tr + tg + tb + tr) == "RG/BR");
  CHECK(decoded(E::tight, {50, 1}, "a0 9601 0000ff*50") == times(50, 'B'));
}

TEST_CASE("Tight's palette and gradient") {
  CHECK(decoded(E::tight, {9, 2}, "40 01 01" + tr + tg + "a080 0100") == "GRGRRRRRG/RRRRRRRGR");
  CHECK(decoded(E::tight, {3, 1}, "e0 01 02" + tr + tg + tb + "02 00 01") == "BRG");
  CHECK(decoded(E::tight, {6, 2}, "40 01 02" + tr + tg + tb + deflated("000102*4", 1)) ==
        "RGBRGB/RGBRGB");
  // The last pixel's prediction is in range for red, clamped high for green and low for blue.
  CHECK(decoded(E::tight, {2, 2}, "40 02" + deflated("1000ff 10f001 20f011 01ff05", 1)) ==
        "1000ff 20f000 /30f010 41fe05 ");
  CHECK(decoded(E::tight, {2, 1}, "40 02 00f8 e00f", rgb565) == "RG");
}

TEST_CASE("Tight's four streams are apart, and any rectangle can reset them") {
  std::array<ZlibWriter, 3> streams;
  const auto row = [&](int y, const char* control, std::size_t stream, const std::string& pixel) {
    return update({0, y, 4, 1}, E::tight,
                  control + deflated(streams[stream], pixel + pixel + pixel + pixel, 1));
  };
  std::string hex = row(0, "00", 0, tr);
  hex += row(1, "30", 1, tg);
  hex += update({0, 2, 4, 1}, E::tight, "88" + tb);
  hex += row(3, "30", 2, tr);
  hex += row(4, "00", 0, tr);
  CHECK(shown({4, 5}, hex) == "RRRR/GGGG/BBBB/RRRR/RRRR");
}

TEST_CASE("Tight's errors") {
  const auto error = [](Size size, const std::string& hex, const PixelFormat& format = {}) {
    return decoded(E::tight, size, hex, format);
  };
  CHECK(error({2049, 1}, "00") == "invalid value, Tight, width=2049");
  CHECK(error({1, 1}, "b0") == "invalid value, Tight, compression-control=176");
  CHECK(error({1, 1}, "40 03") == "invalid value, Tight, filter-id=3");
  CHECK(error({1, 1}, "40 02", rgb332) == "invalid value, Tight, filter-id=2");
  CHECK(error({1, 1}, "40 01 00" + tr + "00") == "invalid value, Tight, palette size=1");
  CHECK(error({1, 1}, "40 01 02" + tr + tg + tb + "03") == "invalid value, Tight, palette index=3");
  CHECK(error({4, 1}, "a0 904e") == "length disagrees with content, Tight, length=10000");
  CHECK(error({4, 1}, "a0 ffffff") == "length disagrees with content, Tight, length=4194303");
  CHECK(error({1, 1}, "90 04 'junk'") == "corrupt compressed data, Tight, image");
  CHECK(error({1, 1}, "90 00") == "corrupt compressed data, Tight, image");
  CHECK(error({1, 1}, "90 ffffff") == "buffer too small, Tight, image buffer");
  CHECK(decoded(E::tight_png, {1, 1}, "e0") == "invalid value, TightPNG, compression-control=224");
}

TEST_CASE("PNG and JPEG images") {
  // A red and a blue pixel, from Pillow.
  const std::string png =
      "89504e470d0a1a0a0000000d49484452000000020000000108020000007b40e8dd0000000f494441"
      "54789c63f8cfc0c0c0f01f00070001ff7e08b1d00000000049454e44ae426082";
  CHECK(decoded(E::tight_png, {2, 1}, "a0 " + hex_number(std::ssize(png) / 2, 1) + png) == "RB");
  CHECK(decoded(E::tight_png, {1, 2}, "a0 " + hex_number(std::ssize(png) / 2, 1) + png) ==
        "corrupt compressed data, TightPNG, image");

  // One grey block. Each Huffman table has one code: a DC difference of 8 bits, and "end of block".
  const std::string tables =
      " ffdb 0043 00 01*64 ffc4 0014 00 01 00*15 08 ffc4 0014 10 01 00*15 00 ";
  const std::string frame = " ffc0 000b 08 0001 0002 01 01 11 00 ffda 0008 01 01 00 00 3f 00 ";
  const std::string lighter = "ffd8 fffe 0004 ffd9" + tables + frame + "403f ffd9";
  CHECK(decoded(E::jpeg, {2, 1}, lighter) == "909090 909090 ");
  CHECK(decoded(E::tight, {2, 1}, "90 9401 " + lighter) == "909090 909090 ");
  INFO("a later image may leave the tables out");
  CHECK(shown({2, 2}, update({0, 0, 2, 1}, E::jpeg, lighter) +
                          update({0, 1, 2, 1}, E::jpeg, "ffd8" + frame + "3fbf ffff d9")) ==
        "909090 909090 /707070 707070 ");
  CHECK(decoded(E::jpeg, {2, 1}, "ffd9") == "corrupt compressed data, JPEG, image");
  CHECK(decoded(E::jpeg, {2, 1}, "ffd8 ffdb 0001") == "corrupt compressed data, JPEG, image");
}

TEST_CASE("A codec that was not passed in is named") {
  for (const auto& [encoding, field] :
       {std::pair{E::zrle, "no inflater was given"}, {E::jpeg, "no image decoder was given"}}) {
    Pixel pixel = 0;
    Viewer viewer{{.encodings = all_encodings()}, nullptr};
    viewer.join({1, 1})->set_framebuffer({&pixel, {1, 1}});
    viewer.feed(update({0, 0, 1, 1}, encoding, "00000001"));
    CHECK(viewer->error().field == field);
  }
}

TEST_CASE("Cursors come out with premultiplied alpha") {
  CHECK(decoded(E::cursor, {2, 2}, r + g + b + r + "80 40") ==
        "ffff0000 00000000 / 00000000 ffff0000");
  CHECK(decoded(E::cursor, {1, 1}, "1f00 80", rgb565) == "ff0000ff");
  CHECK(decoded(E::x_cursor, {3, 1}, "112233 445566 a0 c0") == "ff112233 ff445566 00000000");
  CHECK(decoded(E::cursor_with_alpha, {2, 1}, "00000000 10203040 00000000", rgb565) ==
        "40102030 00000000");
  CHECK(decoded(E::cursor_with_alpha, {1, 1}, "00000010" + deflated("01 10203040")) == "40102030");
  CHECK(decoded(E::cursor_with_alpha, {1, 1}, "00000007 80 10203040") == "40102030");
  CHECK(decoded(E::vmware_cursor, {1, 1}, "01 00 ff800080") == "80804000");
  CHECK(decoded(E::vmware_cursor, {3, 1}, "00 00 00000000 ffffffff*2" + g + "00000000 ffffffff") ==
        "ff00ff00 00000000 ff000000");

  INFO("an empty one has no colours, and one too large for the buffer is read past");
  CHECK(shown({1, 1}, update({}, E::x_cursor, "") + update({}, E::vmware_cursor, "0100")) == ".");
  CHECK(shown({1, 1}, update({0, 0, 33, 32}, E::x_cursor, "00*6 ff*320")) == ".");
  CHECK(decoded(E::vmware_cursor, {1, 1}, "02") == "invalid value, VMwareCursor, cursor-type=2");
  CHECK(decoded(E::cursor_with_alpha, {1, 1}, "fffffec6") ==
        "unknown type, CursorWithAlpha, nested encoding=-314");
}

TEST_CASE("An index past the palette is refused in a cursor that is too large for the buffer") {
  const auto nested = [](const std::string& hex) {
    return decoded(E::cursor_with_alpha, {64, 17}, hex);
  };
  const std::string palette = " 10203040*3 ";
  const std::string refusal = "invalid value, CursorWithAlpha, palette index=3";
  const std::string black = sketch(Canvas{}.resize({64, 17}));
  CHECK(nested("00000010" + deflated("03" + palette + "00*271 02")) == black);
  CHECK(nested("00000010" + deflated("03" + palette + "00*271 03")) == refusal);
  CHECK(nested("00000007 40 01 02" + palette + deflated("00*1087 02", 1)) == black);
  CHECK(nested("00000007 40 01 02" + palette + deflated("00*1087 03", 1)) == refusal);
}
