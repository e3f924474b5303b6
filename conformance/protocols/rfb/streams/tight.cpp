// Tight, Tight PNG and JPEG.

#include <png.h>

#include <algorithm>

#include "conformance/protocols/rfb/streams/streams.hpp"
#include "proto/adapters/turbojpeg.hpp"

namespace deskproto::rfb::streams {
namespace {

using proto::Subsampling;
constexpr auto tight_pixel = Painter::Spelling::tight;
constexpr Rect wide_area{21, 13, 61, 37};
/// Decoders of JPEG round and upsample in their own ways.
constexpr int jpeg_tolerance = 12;

enum Control {
  has_filter = 0x40,
  fill_kind = 0x80,
  jpeg_kind = 0x90,
  png_kind = 0xA0,
  no_zlib_kind = 0xA0
};
enum class Filter { implied = -1, copy, palette, gradient };

struct Basic {
  Filter filter = Filter::implied;
  int colours = 0;
  int stream = 0;
  int resets = 0;  ///< A bit for each stream.
  int level = 6;
  bool without_zlib = false;
};

void put_with_length(Data& data, proto::Bytes bytes) {
  const auto length = static_cast<int>(bytes.size());
  data.put8(length % 128 + (length >= 1 << 7 ? 128 : 0));
  if (length >= 1 << 7) data.put8((length >> 7) % 128 + (length >= 1 << 14 ? 128 : 0));
  if (length >= 1 << 14) data.put8(length >> 14);
  data.add(bytes);
}

Data& begin_tight(Painter& painter, Rect area, int control, Encoding encoding = Encoding::tight) {
  for (std::size_t stream = 0; stream < 4; ++stream) {
    if ((control >> stream & 1) != 0) painter.reset_stream(stream);
  }
  return painter.rectangle(area, encoding).put8(control);
}

void tight_fill(Painter& painter, Rect area, Encoding encoding = Encoding::tight, int resets = 0) {
  const Pixel colour = painter.any_colour();
  painter.put(begin_tight(painter, area, fill_kind | resets, encoding), colour, tight_pixel);
  painter.expect(area, colour);
}

bool has_gradient(Painter& painter) {
  return painter.format().true_colour && painter.format().bits_per_pixel > 8;
}

/// Noise makes the prediction leave the range at both ends.
Data gradient_filtered(Painter& painter, Rect area) {
  skip_unless(has_gradient(painter), "the filter needs true colour of 16 or 32 bits");
  const proto::rfb::PixelCodec codec =
      proto::rfb::PixelCodec{painter.format()}.tight(painter.format().depth);
  const Picture picture = noise(painter, area.size());
  painter.expect(picture.view(), area.origin());
  Data data;
  for_each_pixel(picture.bounds(), [&](Point p) {
    std::uint32_t difference = 0;
    for (std::size_t channel = 0; channel < 3; ++channel) {
      const std::uint32_t most = codec.maximum(channel);
      const auto level = [&](int x, int y) {
        if (x < 0 || y < 0) return 0;
        return static_cast<int>(codec.value(picture.colour(x, y)) >> codec.shift(channel) & most);
      };
      const int predicted =
          std::clamp(level(p.x - 1, p.y) + level(p.x, p.y - 1) - level(p.x - 1, p.y - 1), 0,
                     static_cast<int>(most));
      difference |= (static_cast<std::uint32_t>(level(p.x, p.y) - predicted) & most)
                    << codec.shift(channel);
    }
    data.bytes.resize(data.bytes.size() + codec.size());
    codec.store(&data.bytes.back() + 1 - codec.size(), difference);
  });
  return data;
}

void basic(Painter& painter, Rect area, const Basic& how) {
  constexpr int least_compressed = 12;
  Data head;
  Data filtered;
  if (how.filter != Filter::implied) head.put8(static_cast<int>(how.filter));
  if (how.filter == Filter::palette) {
    const Palette palette = painter.palette(how.colours);
    head.put8(how.colours - 1);
    for (const Pixel colour : palette) painter.put(head, colour, tight_pixel);
    filtered = packed(area.size(), how.colours == 2 ? 1 : 8, [&](Point p) {
      const int index = p == Point{} ? how.colours - 1 : painter.below(how.colours);
      painter.expect({area.x + p.x, area.y + p.y, 1, 1},
                     palette.at(static_cast<std::size_t>(index)));
      return index;
    });
  } else if (how.filter == Filter::gradient) {
    filtered = gradient_filtered(painter, area);
  } else {
    filtered = pixels_of(painter, noise(painter, area.size()), area.origin(), tight_pixel);
  }
  const int control = (how.without_zlib ? no_zlib_kind : how.stream << 4) | how.resets |
                      (how.filter == Filter::implied ? 0 : has_filter);
  Data& data = begin_tight(painter, area, control).add(head.bytes);
  if (filtered.size() < least_compressed) return void(data.add(filtered.bytes));
  put_with_length(data, how.without_zlib ? filtered.bytes
                                         : painter.deflate(static_cast<std::size_t>(how.stream),
                                                           filtered, how.level));
}

Paint basic_with(const Basic& how) {
  return [how](Painter& painter) { basic(painter, wide_area, how); };
}

/// Each is the same picture, so that all but a stream's first refer back to earlier ones.
void repeat_on_streams(Painter& painter, int row, std::initializer_list<Basic> each) {
  for (int number = 13 * row; const Basic& how : each) {
    painter.seed(static_cast<std::uint32_t>(how.stream));
    basic(painter, cell(number++, {20, 9}), how);
  }
}

/// A smooth picture. The painter expects what libjpeg-turbo makes of it.
std::vector<std::uint8_t> jpeg_of(Painter& painter, Rect area, Subsampling subsampling) {
  Picture picture{area.size()};
  const int base = painter.below(60);
  for_each_pixel(picture.bounds(), [&](Point p) {
    const auto level = [](int value) { return static_cast<unsigned>(std::clamp(value, 0, 255)); };
    picture.view().at(p.x, p.y) =
        proto::rgb(level(base + 2 * p.x), level(230 - 3 * p.y), level(40 + p.x + p.y));
  });
  std::vector<std::uint8_t> bytes(8 * area.size().area() + 8192);
  bytes.resize(
      proto::adapters::TurboJpegEncoder{}.encode(picture.view(), {90, subsampling}, bytes).size());
  proto::adapters::TurboJpegDecoder{}.decode(bytes, picture.view());
  painter.expect(picture.view(), area.origin());
  return bytes;
}

void tight_jpeg(Painter& painter, Rect area, Subsampling subsampling,
                Encoding encoding = Encoding::tight, int resets = 0) {
  skip_unless(painter.may_use_jpeg(), "the viewer lists no JPEG quality, or has 8 bits a pixel");
  const auto image = jpeg_of(painter, area, subsampling);
  put_with_length(begin_tight(painter, area, jpeg_kind | resets, encoding), image);
}

void add_tight(Streams& streams) {
  const Group group{streams, "tight", Encoding::tight, "Tight Encoding"};
  group.add("copy", "Pixels without a filter are inflated, in three bytes where they fit.",
            basic_with({}));
  group.add("continued", "Each of the four zlib streams goes on from its own last rectangle.",
            [](Painter& painter) {
              for (int row = 0; row < 2; ++row) {
                if (row > 0) painter.end_update();
                repeat_on_streams(
                    painter, row,
                    {{.stream = 3}, {.stream = 1}, {.stream = 2}, {.stream = 0}, {.stream = 1}});
              }
            });
  group.add("fill", "A fill has one pixel, for the whole rectangle.",
            [](Painter& painter) { tight_fill(painter, wide_area); });
  group.add("copy-filter", "The copy filter may be named.", basic_with({Filter::copy}));
  group.add("palette-2", "A palette of 2 colours has one bit a pixel, and rows of whole bytes.",
            [](Painter& painter) {
              for (int width = 1; width <= 17; ++width) {
                basic(painter, Rect::of({width, 14}, cell(width, {17, 14}).origin()),
                      {Filter::palette, 2});
              }
            });
  group.add("palette-3-to-256", "A palette of each size from 3 to 256 has one byte a pixel.",
            [](Painter& painter) {
              for (int colours = 3; colours <= 256; ++colours) {
                basic(painter, cell(colours, {7, 5}), {Filter::palette, colours});
              }
            });
  group.add("gradient", "The gradient filter is undone, with its prediction kept within range.",
            basic_with({Filter::gradient}));
  group.add("short-data", "Data of under 12 bytes comes as it is, and of 12 bytes compressed.",
            [](Painter& painter) {
              for (int length = 2; length <= 13; ++length) {
                const Point at = cell(length, {14, 14}).origin();
                basic(painter, Rect::of({length, 1}, at), {});
                basic(painter, Rect::of({length, 1}, {at.x, 30}), {Filter::palette, 3});
                basic(painter, Rect::of({5, length}, {at.x, 40}), {Filter::palette, 2});
              }
            });
  group.add("lengths", "A compact length has one, two or three bytes.", [](Painter& painter) {
    for (const Rect area : {Rect{3, 3, 4, 4}, {20, 3, 40, 9}, {3, 20, 150, 112}}) {
      basic(painter, area, {.level = 0});
    }
  });
  group.add("reset", "The streams that are named are reset before the rectangle, and no others.",
            [](Painter& painter) {
              repeat_on_streams(painter, 0,
                                {{.stream = 0}, {.stream = 1}, {.stream = 2}, {.stream = 3}});
              repeat_on_streams(painter, 1,
                                {{.stream = 0, .resets = 1},
                                 {.stream = 1},
                                 {.stream = 1, .resets = 12},
                                 {.stream = 2},
                                 {.stream = 3},
                                 {.stream = 1, .resets = 15},
                                 {.stream = 0}});
            });
  group.add("reset-by-fill", "A fill resets the streams that it names.", [](Painter& painter) {
    repeat_on_streams(painter, 0, {{.stream = 0}, {.stream = 1}});
    tight_fill(painter, {3, 60, 20, 9}, Encoding::tight, 1);
    repeat_on_streams(painter, 1, {{.stream = 0}, {.stream = 1}});
  });
  Stream& plain = group.add(
      "without-zlib", "Data may come without zlib, with or without a filter.",
      [](Painter& painter) {
        basic(painter, {3, 3, 20, 9}, {.without_zlib = true});
        basic(painter, wide_area, {.filter = Filter::palette, .colours = 5, .without_zlib = true});
      });
  plain.needs.push_back(Encoding::tight_without_zlib);

  const auto add_jpeg = [&](const char* name, const char* rule, Paint paint) {
    group.add(name, rule, std::move(paint)).tolerance = jpeg_tolerance;
  };
  add_jpeg("jpeg", "A JPEG image is drawn.",
           [](Painter& painter) { tight_jpeg(painter, wide_area, Subsampling::none); });
  add_jpeg("jpeg-subsampled", "Its colours may be subsampled, at any size.", [](Painter& painter) {
    tight_jpeg(painter, wide_area, Subsampling::two_to_one);
    tight_jpeg(painter, {100, 13, 61, 37}, Subsampling::four_to_one);
    tight_jpeg(painter, {200, 13, 1, 1}, Subsampling::four_to_one);
  });
  add_jpeg("jpeg-grey", "A JPEG image may be grey.",
           [](Painter& painter) { tight_jpeg(painter, wide_area, Subsampling::grey); });
  add_jpeg("reset-by-jpeg", "A JPEG rectangle resets the streams that it names.",
           [](Painter& painter) {
             repeat_on_streams(painter, 0, {{.stream = 2}});
             tight_jpeg(painter, {3, 60, 20, 9}, Subsampling::none, Encoding::tight, 4);
             repeat_on_streams(painter, 1, {{.stream = 2}});
           });
  group.add_usual([](Painter& painter, Rect area) { basic(painter, area, {}); },
                  [](Painter& painter) {
                    tight_fill(painter, cell(0, {5, 3}));
                    basic(painter, cell(1, {5, 3}), {});
                    basic(painter, cell(2, {5, 3}), {Filter::palette, 2});
                    basic(painter, cell(3, {5, 3}), {Filter::palette, 4});
                    basic(painter, {3, 20, 12, 4}, {Filter::copy});
                  });
  group
      .add("widest", "A rectangle may be 2048 pixels wide.",
           [](Painter& painter) {
             basic(painter, {0, 1, 2048, 2}, {});
             basic(painter, {1, 4, 2048, 2}, {Filter::palette, 2});
           })
      .screen = {2050, 40};
}

/// `kind` is one of libpng's formats.
void tight_png(Painter& painter, Rect area, png_uint_32 kind = PNG_FORMAT_RGB) {
  if (area.empty()) return tight_fill(painter, area, Encoding::tight_png);
  Data map;
  Data samples;
  Palette palette = painter.palette(5);
  const auto put_rgb = [](Data& data, Pixel colour) {
    for (const int shift : {16, 8, 0}) data.put8(static_cast<int>(colour >> shift));
  };
  for (const Pixel colour : palette) put_rgb(map, painter.shown(colour));
  for_each_pixel(area, [&](Point p) {
    Pixel colour = painter.any_colour();
    if (kind == PNG_FORMAT_RGB) {
      put_rgb(samples, painter.shown(colour));
    } else {
      const auto level =
          static_cast<int>(kind == PNG_FORMAT_GRAY ? colour % 256 : colour % palette.size());
      samples.put8(level);
      colour = kind == PNG_FORMAT_GRAY ? colour % 256 * 0x010101 : palette[colour % palette.size()];
    }
    painter.expect(Rect::of({1, 1}, p), colour);
  });
  png_image image{.version = PNG_IMAGE_VERSION,
                  .width = static_cast<png_uint_32>(area.width),
                  .height = static_cast<png_uint_32>(area.height),
                  .format = kind,
                  .colormap_entries = static_cast<png_uint_32>(palette.size())};
  std::vector<std::uint8_t> bytes(2 * samples.bytes.size() + 1024);
  png_alloc_size_t size = bytes.size();
  png_image_write_to_memory(&image, bytes.data(), &size, 0, samples.bytes.data(), 0,
                            map.bytes.data());
  bytes.resize(size);
  put_with_length(begin_tight(painter, area, png_kind, Encoding::tight_png), bytes);
}

void add_tight_png(Streams& streams) {
  const Group group{streams, "tight-png", Encoding::tight_png, "Tight PNG Encoding"};
  group.add("png", "A PNG image is drawn.",
            [](Painter& painter) { tight_png(painter, wide_area); });
  group.add("palette", "The image may have a palette.",
            [](Painter& painter) { tight_png(painter, wide_area, PNG_FORMAT_RGB_COLORMAP); });
  group.add("grey", "The image may be grey.",
            [](Painter& painter) { tight_png(painter, wide_area, PNG_FORMAT_GRAY); });
  group.add("fill", "A fill is the same as in Tight.",
            [](Painter& painter) { tight_fill(painter, wide_area, Encoding::tight_png); });
  group
      .add("jpeg", "A JPEG image is the same as in Tight.",
           [](Painter& painter) {
             tight_jpeg(painter, wide_area, Subsampling::none, Encoding::tight_png);
           })
      .tolerance = jpeg_tolerance;
  group.add_usual([](Painter& painter, Rect area) { tight_png(painter, area); },
                  [](Painter& painter) { tight_png(painter, {5, 7, 5, 3}); });
}

std::vector<std::uint8_t> without_tables(const std::vector<std::uint8_t>& image) {
  constexpr int huffman = 0xC4;
  constexpr int scan = 0xDA;
  constexpr int quantisation = 0xDB;
  Data kept;
  proto::Bytes rest = proto::Bytes{image}.subspan(2);
  kept.add(proto::up_to(image, 2));
  while (rest[1] != scan) {
    const std::size_t size = 2U + proto::wire::u16.load(&rest[2]);
    if (rest[1] != huffman && rest[1] != quantisation) kept.add(rest.first(size));
    rest = rest.subspan(size);
  }
  return kept.add(rest).bytes;
}

void add_jpeg(Streams& streams) {
  const Group group{streams, "jpeg", Encoding::jpeg, "JPEG Encoding"};
  const auto image = [](Painter& painter, Rect area, bool has_tables) {
    const auto bytes = jpeg_of(painter, area, Subsampling::none);
    painter.rectangle(area, Encoding::jpeg).add(has_tables ? bytes : without_tables(bytes));
  };
  group
      .add("image", "The rectangle is one JPEG image, with no length before it.",
           [=](Painter& painter) { image(painter, wide_area, true); })
      .tolerance = jpeg_tolerance;
  Stream& reuse =
      group.add("earlier-tables", "An image without tables uses those of the one before.",
                [=](Painter& painter) {
                  image(painter, wide_area, true);
                  image(painter, {100, 13, 61, 37}, false);
                });
  reuse.tolerance = jpeg_tolerance;
  reuse.level = reports::Level::should;
}

}  // namespace

void add_tight_streams(Streams& streams) {
  add_tight(streams);
  add_tight_png(streams);
  add_jpeg(streams);
}

}  // namespace deskproto::rfb::streams
