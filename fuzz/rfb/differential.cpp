#include "fuzz/rfb/differential.hpp"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "fuzz/rfb/plain/client.hpp"
#include "fuzz/target.hpp"
#include "tests/rig/sessions.hpp"

namespace deskproto::fuzz {

using namespace proto;
using namespace proto::rfb;
using namespace testing;

namespace {

/// No two pixels are alike, so that a wrong copy, or a pixel that is left out, shows.
plain::Image patterned_screen(Size size) {
  plain::Image screen{size.width, size.height};
  plain::Argb colour = 0;
  for (plain::Argb& pixel : screen.pixels) pixel = colour += 0x01'0307;
  return screen;
}

void require_same_pixels(PictureView drawn, const plain::Image& expected, Pixel mask) {
  const auto [got, wanted] =
      std::mismatch(drawn.data(), drawn.data() + drawn.size().area(), expected.pixels.begin(),
                    [mask](Pixel a, plain::Argb b) { return ((a ^ b) & mask) == 0; });
  if (wanted == expected.pixels.end()) return;
  fail("the library drew " + hex_number(*got & mask, 4) + "and the plain decoder " +
       hex_number(*wanted & mask, 4) + "at pixel " + std::to_string(got - drawn.data()));
}

void require_same_cursor(const CursorImage& cursor, const plain::Image& expected,
                         std::size_t room) {
  require(cursor.size == Size{expected.width, expected.height}, "the cursors differ in size");
  if (cursor.size.empty() || cursor.size.area() > room) return;
  require(cursor.pixels.size() == cursor.size, "a cursor that fits has no pixels");
  require_same_pixels(cursor.pixels, expected, ~Pixel{0});
}

/// Empty if there was another rectangle.
std::optional<plain::Stop> try_rectangle(plain::Client& client) {
  try {
    client.read_rectangle();
    return std::nullopt;
  } catch (const plain::Stop& stop) {
    return stop;
  }
}

/// The library judges a whole tile, row or window of inflated data at a time, so it may be waiting
/// for the rest of one in which the plain decoder has seen a fault. This supplies that rest.
void complete_with_zeros(Viewer& viewer) {
  // Twice the library's window is enough, since deflate spends under two bytes on each.
  const Buffer zeros(4096);
  for (int i = 0; i < 64 && !viewer->error(); ++i) viewer.feed(zeros);
}

plain::Verdict verdict_of(const Error& error) {
  if (!error) return plain::Verdict::accepted;
  return error.cause == Cause::truncated ? plain::Verdict::cut_short : plain::Verdict::refused;
}

}  // namespace

void compare_with_plain(Bytes stream, Encoding listed, const PixelFormat& format, Size screen) {
  Canvas canvas;
  Viewer viewer{{.encodings = {&listed, 1}}, &canvas};
  viewer.join(screen, format);
  plain::Client reference{stream, listed, format, patterned_screen(screen)};
  std::ranges::copy(reference.screen().pixels, canvas.resize(screen).data());

  std::optional<plain::Stop> stop;
  viewer.on_event = [&](const Event& event) {
    const auto* cursor = std::get_if<CursorImage>(&event);
    if (cursor == nullptr && !std::holds_alternative<Rectangle>(event) &&
        !std::holds_alternative<CopyRect>(event)) {
      return;
    }
    if (!stop) stop = try_rectangle(reference);
    if (stop && stop->verdict == plain::Verdict::unjudged) return;
    if (stop) fail("only the library accepts a rectangle: " + std::string{stop->reason});
    require_same_pixels(canvas.picture(), reference.screen(), rgb_mask);
    require((cursor != nullptr) == reference.cursor().has_value(), "only one sees a cursor");
    if (cursor != nullptr)
      require_same_cursor(*cursor, *reference.cursor(), canvas.decoders().cursor_buffer.size());
  };
  viewer.feed(stream);

  if (!stop) stop = try_rectangle(reference);
  if (!stop) fail("only the plain decoder accepts a rectangle: " + show(viewer->finish().error()));
  if (stop->verdict == plain::Verdict::unjudged) return;
  if (stop->verdict == plain::Verdict::refused) complete_with_zeros(viewer);
  const Error error = viewer->finish().error();
  if (verdict_of(error) == stop->verdict) return;
  fail("the library ends with \"" + show(error) + "\", and the plain decoder with \"" +
       std::string{stop->reason} + '"');
}

}  // namespace deskproto::fuzz
