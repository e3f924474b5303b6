// Data that no server may send. A viewer may do anything with it but crash.

#include "conformance/protocols/rfb/viewer_cases/run.hpp"

namespace deskproto::rfb::viewer_cases {
namespace {

using namespace proto::rfb;
using streams::Data;
using streams::Painter;

constexpr proto::Rect tile{8, 8, 16, 16};

/// Enough for a decoder that takes a length or a place on trust to run past its buffer.
std::vector<std::uint8_t> filler(std::uint8_t value = 0xFF) {
  return std::vector<std::uint8_t>(70'000, value);
}

void zrle_tile(Painter& painter, const Data& plain) {
  const auto packed = painter.deflate(Painter::zrle_stream, plain);
  painter.rectangle(tile, Encoding::zrle).put32(std::ssize(packed)).add(packed);
}

Data palette_of_two(Painter& painter, int subencoding) {
  Data plain;
  plain.put8(subencoding);
  for (int i = 0; i < 2; ++i) painter.put(plain, 0, Painter::Spelling::compact);
  return plain;
}

}  // namespace

void add_malformed_cases(Cases& cases) {
  const Section section{cases, "viewer.malformed", "Robustness, which no specification spells out"};
  const auto add = [&](const char* name, const char* what, Encoding needed,
                       const std::function<void(Session&)>& send) {
    section
        .must(name, fmt::format("The viewer does not crash on {}.", what),
              [=](Run& run) {
                skip_unless(run.starts_viewers(), "needs --run, which alone shows a crash",
                            unjudged::cases);
                Session& session = run.viewer_with({needed});
                run.spoil();
                send(session);
                if (session.painter.within_update()) session.painter.end_update();
                session.flush();
                run.require_clean_end(session);
              })
        .intrusive();
  };
  const auto add_message = [&](const char* name, const char* what, const Data& data) {
    add(name, what, Encoding::raw, [data](Session& session) { session.queue_bytes(data.bytes); });
  };
  const auto add_rectangle = [&](const char* name, const char* what, Encoding encoding,
                                 const std::function<void(Painter&)>& paint) {
    add(name, what, encoding, [paint](Session& session) { paint(session.painter); });
  };

  add_message("message-type", "a message of an unknown type", Data{}.put8(99).add(filler()));
  add_message("cut-text-length", "cut text that claims 2 GiB",
              Data{}.put32(3 << 24).put32(INT32_MAX).add(filler('x')));
  add_message("colour-map", "colours past the end of the map",
              Data{}.put16(1 << 8).put16(65'000).put16(10'000).add(proto::up_to(filler(), 60'000)));
  add_rectangle("encoding", "an encoding that it has not listed", Encoding::raw,
                [](Painter& painter) { painter.rectangle(tile, Encoding{0x1234}).add(filler()); });
  add_rectangle("cut-short", "an update that ends within its pixels", Encoding::raw,
                [](Painter& painter) { painter.rectangle(tile, Encoding::raw).put32(0); });
  add_rectangle("outside", "a rectangle outside the screen", Encoding::raw, [](Painter& painter) {
    painter.rectangle({65'000, 60'000, 100, 100}, Encoding::raw).add(filler());
  });
  add_rectangle("copy-source", "a copy from outside the screen", Encoding::copy_rect,
                [](Painter& painter) { painter.add(CopyRect{tile, {65'000, 60'000}}); });
  add_rectangle("rre-subrectangle", "an RRE subrectangle outside its rectangle", Encoding::rre,
                [](Painter& painter) {
                  Data& data = painter.rectangle(tile, Encoding::rre).put32(1);
                  for (int i = 0; i < 2; ++i) painter.put(data, 0);
                  data.put16(30'000).put16(30'000).put16(30'000).put16(30'000);
                });
  add_rectangle(
      "hextile-subrectangle", "a Hextile subrectangle outside its tile", Encoding::hextile,
      [](Painter& painter) {
        constexpr int two_colours = 14;
        Data& data = painter
                         .rectangle({painter.bounds().width - 1, painter.bounds().height - 1, 1, 1},
                                    Encoding::hextile)
                         .put8(two_colours);
        for (int i = 0; i < 2; ++i) painter.put(data, 0);
        data.put8(1).put16(0xFFFF);
      });
  add_rectangle("zrle-zlib", "ZRLE data that is not zlib", Encoding::zrle, [](Painter& painter) {
    painter.rectangle(tile, Encoding::zrle).put32(std::ssize(filler())).add(filler());
  });
  add_rectangle("zrle-run", "a ZRLE run past the end of its tile", Encoding::zrle,
                [](Painter& painter) {
                  zrle_tile(painter, palette_of_two(painter, 130).put8(128).add(filler()).put8(0));
                });
  add_rectangle(
      "zrle-index", "a ZRLE index past the end of its palette", Encoding::zrle,
      [](Painter& painter) {
        zrle_tile(painter,
                  palette_of_two(painter, 130).add(proto::up_to(filler(127), tile.size().area())));
      });
  add_rectangle("tight-filter", "a Tight filter that does not exist", Encoding::tight,
                [](Painter& painter) {
                  painter.rectangle(tile, Encoding::tight).put8(0x40).put8(9).add(filler());
                });
  add_rectangle("tight-surplus", "Tight data with more pixels than its rectangle", Encoding::tight,
                [](Painter& painter) {
                  const auto packed = painter.deflate(0, Data{}.add(filler()).add(filler()));
                  const auto length = static_cast<int>(packed.size());
                  painter.rectangle(tile, Encoding::tight)
                      .put8(0)
                      .put8(length % 128 + 128)
                      .put8(length / 128)
                      .add(packed);
                });
  add_rectangle("tight-jpeg", "a JPEG image that is none", Encoding::tight, [](Painter& painter) {
    painter.rectangle(tile, Encoding::tight).put8(0x90).put8(100).add(proto::up_to(filler(), 100));
  });
  add_rectangle("cursor-size", "a cursor of 65535x65535 pixels", Encoding::cursor,
                [](Painter& painter) {
                  painter.rectangle({0, 0, 65'535, 65'535}, Encoding::cursor).add(filler());
                });
}

}  // namespace deskproto::rfb::viewer_cases
