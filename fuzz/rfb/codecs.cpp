#include <algorithm>

#include "fuzz/rfb/differential.hpp"
#include "fuzz/rfb/targets.hpp"
#include "proto/rfb/update_writer.hpp"
#include "tests/rig/pictures.hpp"

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;
using namespace testing;

namespace {

void append(Buffer& to, Bytes bytes) { to.insert(to.end(), bytes.begin(), bytes.end()); }

/// Seldom tall, since the time goes with the area.
Size take_size(Bytes& input) {
  const int width = take_byte(input);
  const int height = take_byte(input);
  return {width, height >= 250 ? 130 : height % 70};
}

/// Deflates what a fuzzer could not: the first byte says how often the rest is repeated.
Buffer deflate_repeated(ZlibWriter& stream, Bytes plain) {
  Buffer all;
  for (int count = take_byte(plain); count > 0 && all.size() < 150000; --count) append(all, plain);
  return stream.deflate(all);
}

/// Whether `body` is Tight or TightPNG, by itself or within a cursor.
bool is_tight(Encoding encoding, Bytes body) {
  if (encoding == Encoding::cursor_with_alpha && body.size() >= s32.size)
    encoding = Encoding{s32.load(body.data())};
  return encoding == Encoding::tight || encoding == Encoding::tight_png;
}

/// One update for each part of `input`. What follows "{{" in a part is deflated, after its length.
Buffer updates(Rect area, Encoding encoding, Bytes input) {
  Buffer bytes;
  std::optional<ZlibWriter> stream;
  for (const Bytes part : split(input)) {
    append(bytes, from_hex("00 00 0001 " + rectangle(area, encoding)));
    const std::vector<Bytes> halves = split(part, "{{");
    append(bytes, halves[0]);
    if (halves.size() == 1) continue;
    const Buffer deflated = deflate_repeated(stream ? *stream : stream.emplace(1), halves[1]);
    std::array<std::uint8_t, 4> length{};
    wire::Writer out{length};
    is_tight(encoding, part) ? rfb::detail::tight::write_length(out, deflated.size())
                             : out.write(u32, deflated.size());
    append(bytes, *out.result());
    append(bytes, deflated);
  }
  return bytes;
}

/// A sanitizer cannot see a stray pixel that lands within the framebuffer.
bool has_black_border(PictureView picture) {
  Pixel border = 0;
  for (int x = 0; x < picture.width(); ++x)
    border |= picture.at(x, 0) | picture.at(x, picture.height() - 1);
  for (int y = 0; y < picture.height(); ++y)
    border |= picture.at(0, y) | picture.at(picture.width() - 1, y);
  return border == 0;
}

}  // namespace

void decoder(Encoding encoding, Bytes input) {
  const std::uint8_t cut = take_byte(input);
  const PixelFormat format = pixel_format(take_byte(input));
  const Rect area = Rect::of(take_size(input), {1, 1});
  Buffer bytes = from_hex("01 00 0001 0002 ffff00000000 0000ffff0000");
  append(bytes, updates(area, encoding, input));
  const Size screen{area.width + 2, area.height + 2};
  compare_with_plain(bytes, encoding, format, screen);

  const auto outcome = [&](std::uint8_t seed, Canvas* canvas) {
    Viewer viewer{{.encodings = {&encoding, 1}}, canvas};
    viewer.join(screen, format);
    bool first = canvas != nullptr;
    viewer.on_event = [&](const Event& event) {
      if (!std::holds_alternative<UpdateEnd>(event) || !std::exchange(first, false)) return;
      require(has_black_border(canvas->picture()), "pixels were drawn outside their rectangle");
    };
    for_each_cut(bytes, seed, [&](Bytes piece) { viewer.feed(piece); });
    return Outcome{viewer, viewer->finish().error()};
  };
  std::array<Canvas, 2> canvases;
  const Outcome whole = outcome(0, canvases.data());
  require_same(whole, outcome(cut == 0 ? 1 : cut, &canvases[1]));
  if (whole.errors[0]) return;
  const Outcome framed = outcome(cut, nullptr);
  require(!framed.errors[0] && framed.events[1].size() == whole.events[1].size(),
          "a session with no codecs found other messages");
}

void clipboard_inflater(Bytes input) {
  const std::uint8_t cut = take_byte(input);
  ServerConfig config = open_server();
  config.limits.clipboard_bytes = take_byte(input) * 64U;
  Buffer bytes = from_hex("02 00 0001 c0a1e5ce");
  for (Bytes part : split(input)) {
    const std::uint8_t formats = take_byte(part);
    const std::vector<Bytes> halves = split(part, "{{");
    Buffer payload{halves[0].begin(), halves[0].end()};
    if (halves.size() > 1) {
      ZlibWriter stream{1};
      append(payload, deflate_repeated(stream, halves[1]));
    }
    append(bytes, from_hex("06 000000 " + hex_number(-4 - std::ssize(payload), 4) + "1000 " +
                           hex_number(formats, 2)));
    append(bytes, payload);
  }
  const auto outcome = [&](std::uint8_t seed) {
    Canvas canvas;
    Host host{config, &canvas};
    host.join().on_event = [&](const Event& event) {
      const auto* data = std::get_if<ClipboardData>(&event);
      require(data == nullptr || data->payload.total <= config.limits.clipboard_bytes,
              "a clipboard past the limit was inflated");
    };
    for_each_cut(bytes, seed, [&](Bytes piece) { host.feed(piece); });
    return Outcome{host, host->finish().error()};
  };
  require_same(outcome(0), outcome(cut == 0 ? 1 : cut));
}

void all_encoders(Bytes input) {
  using enum Encoding;
  constexpr std::array lossless{raw, rre, corre, hextile, zlib, tight, trle, zrle};
  const Encoding encoding = lossless[take_byte(input) % lossless.size()];
  const PixelFormat format = pixel_format(take_byte(input));
  Picture picture{take_size(input)};
  const std::uint8_t level = take_byte(input);
  if (picture.size.empty()) return;
  // Pairs of a colour and the length of its run, over and over.
  std::size_t at = 0;
  for (Bytes rest = input; at < picture.pixels.size(); rest = rest.empty() ? input : rest) {
    const Pixel colour =
        (take_byte(rest) + (level >= 128 ? static_cast<Pixel>(at) : 0)) * 0x9E37'79B1;
    for (int run = take_byte(rest); run >= 0 && at < picture.pixels.size(); --run)
      picture.pixels[at++] = colour;
  }

  UpdateSettings settings{
      picture.size, format, {encoding, compression_level(level % 10), tight_without_zlib}};
  settings.colour_map_owed = !format.true_colour;
  static Buffer buffer(UpdateWriter::room_for(255 * 130));
  UpdateWriter writer{settings, encoders((level & 64) != 0 ? Deflation::isal : Deflation::zlib),
                      buffer};
  writer.add_pixels(picture.view());
  const Result<Update> update = writer.finish();
  require(static_cast<bool>(update), "a picture could not be encoded");

  Canvas canvas;
  Viewer viewer{{.encodings = {&encoding, 1}}, &canvas};
  viewer.join(picture.size, format).feed(update->bytes);
  require(static_cast<bool>(viewer->finish()), "our own update does not decode");
  const PixelCodec levels{format.true_colour ? format : rgb332};
  require(std::equal(picture.pixels.begin(), picture.pixels.end(), canvas.picture().data(),
                     [&](Pixel sent, Pixel got) {
                       return levels.colour(levels.value(sent)) == (got & rgb_mask);
                     }),
          "encoding and decoding changed the picture");
}

}  // namespace deskproto::fuzz
