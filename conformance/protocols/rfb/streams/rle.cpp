// ZRLE and TRLE.

#include <algorithm>

#include "conformance/protocols/rfb/streams/streams.hpp"

namespace deskproto::rfb::streams {
namespace {

constexpr int run_bit = 128;
constexpr int reused_packed = 127;
constexpr int reused_runs = 129;

/// Writes the tiles of one rectangle.
class RleTiles {
 public:
  explicit RleTiles(Painter& painter) : painter_{painter} {}

  /// `lengths` are those of the runs, in turn.
  void add(Rect tile, int subencoding, const std::vector<int>& lengths) {
    data.put8(subencoding);
    if (subencoding == 0) {
      const Picture picture = noise(painter_, tile.size());
      data.add(pixels_of(painter_, picture, tile.origin(), Painter::Spelling::compact).bytes);
      return;
    }
    if (subencoding != reused_packed && subencoding != reused_runs) {
      palette_ = painter_.palette(subencoding % run_bit);
      for (const Pixel colour : palette_) put(colour);
    }
    if (subencoding == 1) return painter_.expect(tile, palette_.front());
    subencoding < run_bit ? add_packed(tile) : add_runs(tile, lengths);
  }

  Data data;

 private:
  void put(Pixel colour) { painter_.put(data, colour, Painter::Spelling::compact); }
  /// The last of the palette comes first, so that every tile uses it.
  int choose(bool is_first) {
    const auto size = static_cast<int>(palette_.size());
    return is_first ? size - 1 : painter_.below(size);
  }
  Pixel colour_at(int index) const { return palette_.at(static_cast<std::size_t>(index)); }

  void add_packed(Rect tile) {
    const int bits = palette_.size() == 2 ? 1 : palette_.size() <= 4 ? 2 : 4;
    data.add(packed(tile.size(), bits, [&](Point p) {
               const int index = choose(p == Point{});
               painter_.expect({tile.x + p.x, tile.y + p.y, 1, 1}, colour_at(index));
               return index;
             }).bytes);
  }

  void add_runs(Rect tile, const std::vector<int>& lengths) {
    const int total = tile.width * tile.height;
    for (int done = 0; done < total;) {
      const int length = std::min(lengths[runs_++ % lengths.size()], total - done);
      const int index = palette_.empty() ? 0 : choose(done == 0);
      const Pixel colour = palette_.empty() ? painter_.any_colour() : colour_at(index);
      palette_.empty() ? put(colour) : void(data.put8(length > 1 ? index + run_bit : index));
      if (palette_.empty() || length > 1) {
        for (int full = (length - 1) / 255; full > 0; --full) data.put8(255);
        data.put8((length - 1) % 255);
      }
      for (const int end = done + length; done < end; ++done) {
        painter_.expect({tile.x + done % tile.width, tile.y + done / tile.width, 1, 1}, colour);
      }
    }
  }

  Painter& painter_;
  Palette palette_;
  std::size_t runs_ = 0;
};

/// The tiles take the sub-encodings in turn.
void rle(Painter& painter, Encoding encoding, Rect area, const std::vector<int>& subencodings,
         const std::vector<int>& lengths = {1, 2, 7, 1, 30}, int level = 6) {
  skip_unless(painter.format().depth <= 24,
              "at a depth above 24, servers and the specification disagree on a pixel's size");
  const int side = encoding == Encoding::zrle ? 64 : 16;
  RleTiles tiles{painter};
  std::size_t number = 0;
  for_each_tile(area, {side, side}, [&](Rect tile) {
    tiles.add(tile, subencodings[number++ % subencodings.size()], lengths);
  });
  Data& data = painter.rectangle(area, encoding);
  if (encoding == Encoding::trle) return void(data.add(tiles.data.bytes));
  const auto compressed = painter.deflate(Painter::zrle_stream, tiles.data, level);
  data.put32(std::ssize(compressed)).add(compressed);
}

void add_rle(Streams& streams, const char* name, Encoding encoding) {
  const bool is_zrle = encoding == Encoding::zrle;
  const std::size_t first = streams.size();
  const Group group{streams, name, encoding, "ZRLE Encoding"};
  constexpr Rect area{21, 13, 135, 69};
  const auto tiles = [=](const std::vector<int>& subencodings,
                         const std::vector<int>& lengths = {1, 2, 7, 1, 30}) {
    return [=](Painter& painter) { rle(painter, encoding, area, subencodings, lengths); };
  };
  const auto each_alone = [=](int least, int most, Size size) {
    return [=](Painter& painter) {
      for (int each = least; each <= most; ++each)
        rle(painter, encoding, cell(each - least, size), {each});
    };
  };

  group.add("solid", "Tiles come in reading order, smaller at the edges, and may be of one colour.",
            tiles({1}));
  if (is_zrle) {
    group.add("continued",
              "One zlib stream goes on from rectangle to rectangle, and update to update.",
              [](Painter& painter) {
                for (int i = 0; i < 4; ++i) {
                  if (i == 2) painter.end_update();
                  painter.seed(0);
                  rle(painter, Encoding::zrle, {3, 3 + 40 * i, 270, 30}, {1});
                }
              });
    group
        .add("own-stream", "Its zlib stream is not that of the zlib encoding.",
             [=](Painter& painter) {
               for (int i = 0; i < 2; ++i) {
                 rle(painter, encoding, cell(2 * i, {30, 20}), {1});
                 zlib_noise(painter, cell(2 * i + 1, {30, 20}));
               }
             })
        .needs.push_back(Encoding::zlib);
    group.add("stored", "The data may be stored, and so be longer than its tiles.",
              [=](Painter& painter) { rle(painter, encoding, area, {1}, {}, 0); });
  }
  group.add("raw", "A tile may be raw, in pixels of three bytes where they fit.", tiles({1, 0, 0}));
  group.add("packed-2", "A palette of 2 colours has one bit a pixel, and rows of whole bytes.",
            tiles({2}));
  group.add("packed-3-to-4", "A palette of 3 or 4 colours has two bits a pixel.", tiles({3, 4}));
  group.add("packed-5-to-16", "A palette of each size from 5 to 16 has four bits a pixel.",
            each_alone(5, 16, {15, 11}));
  group.add("runs", "Plain runs may go on from one row to the next.", tiles({run_bit}));
  group.add("long-runs", "A run's length takes more bytes from 256 on, and may be the whole tile.",
            tiles({run_bit}, {256, 255, 257, 510, 511, 4096, 4096}));
  group.add("palette-runs", "Runs may come from a palette of each size from 2 to 127.",
            each_alone(run_bit + 2, 255, {13, 7}));
  group.add("long-palette-runs", "A run from a palette may be as long as a plain one.",
            tiles({run_bit + 3}, {256, 1, 255, 257, 510, 511, 4096, 4096}));
  if (!is_zrle) {
    group.add("reused-palette", "A tile may use the palette of the one before, packed or in runs.",
              tiles({5, reused_packed, reused_runs, run_bit + 2, reused_runs, reused_packed}));
  }
  group.add_usual([=](Painter& painter, Rect where) { rle(painter, encoding, where, {0}); },
                  [=](Painter& painter) {
                    for (int number = 0; const int each : {0, 1, 2, 4, 5, run_bit, run_bit + 3}) {
                      rle(painter, encoding, cell(number++, {5, 3}), {each});
                    }
                  });
  for (std::size_t i = first; !is_zrle && i < streams.size(); ++i)
    streams[i].section = "RFC 6143, 7.7.5";
}

}  // namespace

void add_rle_streams(Streams& streams) {
  add_rle(streams, "zrle", Encoding::zrle);
  add_rle(streams, "trle", Encoding::trle);
}

}  // namespace deskproto::rfb::streams
