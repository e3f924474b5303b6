#include <deque>

#include "reference_server/screen/frame_differ.hpp"
#include "reference_server/screen/frame_pacer.hpp"
#include "reference_server/screen/frame_pool.hpp"
#include "tests/catch.hpp"
#include "tests/screen/canvas.hpp"

namespace deskproto::server::screen {
namespace {

using namespace std::chrono_literals;
using proto::Point;
using proto::Rect;
using proto::Size;

constexpr Size screen{801, 599};

Bands bands_of(Size size, Rect area) {
  Bands bands{size};
  bands.add(area);
  return bands;
}

/// Also checks that the change turns one picture into the other.
Change compare(FrameDiffer& differ, const Canvas& before, const Canvas& after, Rect suspect) {
  Change change = differ.compare(before.view(), after.view(), bands_of(after.size, suspect));
  REQUIRE((change.changed - after.view().bounds()).empty());
  if (change.move) {
    REQUIRE(after.view().bounds().contains(change.move->destination));
    REQUIRE(
        after.view().bounds().contains(source_of(change.move->destination, change.move->offset)));
  }
  Canvas viewer = before;
  viewer.apply(change, after.view());
  REQUIRE(same_pixels(viewer.view(), after.view()));
  return change;
}

Change compare(const Canvas& before, const Canvas& after) {
  FrameDiffer differ;
  return compare(differ, before, after, after.view().bounds());
}

Canvas with(Canvas background, const Canvas& window, Point at) {
  background.draw(window, at);
  return background;
}

TEST_CASE("bands keep a box for each row of tiles, and join those that line up") {
  Bands bands{{100, 70}};
  CHECK(bands.empty());
  bands.add({10, 5, 20, 40});
  bands.add({90, 60, 50, 50});
  bands.add({-20, 66, 25, 1});
  bands.add({200, 0, 5, 5});
  std::vector<Rect> visited;
  bands.for_each([&](Rect area) { visited.push_back(area); });
  CHECK(visited == std::vector<Rect>{{10, 5, 20, 40}, {90, 60, 10, 4}, {0, 64, 100, 6}});
}

TEST_CASE("redrawing the same pixels is no change") {
  const Canvas picture = noise(screen, 1);
  const Change change = compare(picture, picture);
  CHECK(change.changed.empty());
  CHECK(!change.move);
}

TEST_CASE("one changed pixel costs one tile, wherever it is") {
  const Point at = GENERATE(Point{0, 0}, Point{31, 15}, Point{32, 16}, Point{800, 598});
  const Canvas before = noise(screen, 1);
  const Change change = compare(before, with(before, Canvas{{1, 1}}, at));
  CHECK(change.changed.bounds().contains(Rect::of({1, 1}, at)));
  CHECK(change.changed.area() <= tile_size.area());
}

TEST_CASE("a change is no larger than the damage that led to it") {
  const Canvas before = noise(screen, 1);
  FrameDiffer differ;
  const Rect glyph{29, 12, 7, 13};
  const Canvas after = with(before, noise(glyph.size(), 2), glyph.origin());
  CHECK(compare(differ, before, after, glyph).changed == Region{glyph});
}

TEST_CASE("scrolled text is a move, and only what came into view is painted") {
  const int pitch = GENERATE(13, 14, 15, 16, 17, 32);
  const Point offset = GENERATE(Point{0, -1}, Point{0, -16}, Point{0, 45}, Point{0, -300},
                                Point{-8, 0}, Point{37, 0});
  CAPTURE(pitch, offset.x, offset.y);
  const Canvas page = page_of_text({1000, 1300}, 7, pitch);
  const Canvas before = with(Canvas{screen}, page, {-50, -350});
  const Change change = compare(before, with(before, page, {offset.x - 50, offset.y - 350}));
  REQUIRE(change.move);
  CHECK(change.move->offset == offset);
  const Rect still_visible = intersection(Rect::of(screen), Rect::of(screen, offset));
  CHECK((change.changed & still_visible).area() <= 4 * tile_size.area());
}

TEST_CASE("a dragged window is a move") {
  const Point offset = GENERATE(Point{1, 1}, Point{-13, 7}, Point{150, -90}, Point{330, 250});
  const Canvas wallpaper = GENERATE(noise(screen, 1), Canvas{screen, 0x336699});
  CAPTURE(offset.x, offset.y);
  const Canvas window = noise({301, 203}, 2);
  const Rect from = Rect::of(window.size, {101, 99});
  const Rect to = shifted(from, offset);
  const Change change =
      compare(with(wallpaper, window, from.origin()), with(wallpaper, window, to.origin()));
  REQUIRE(change.move);
  CHECK(change.move->offset == offset);
  CHECK(change.move->destination.contains(to));
}

TEST_CASE("a scroll is found beside a video and beneath a fixed banner") {
  const Canvas page = page_of_text({500, 900}, 3);
  const auto scene = [&](int scroll, unsigned seed) {
    Canvas canvas = with(noise(screen, 1), page, {5, -scroll});
    canvas.draw(noise({200, 40}, 2), {100, 280});
    return with(canvas, noise({250, 300}, seed), {540, 100});
  };
  const Change change = compare(scene(0, 5), scene(23, 6));
  REQUIRE(change.move);
  CHECK(change.move->offset == Point{0, -23});
  CHECK((change.changed & Rect{5, 0, 500, 599}).area() < 500 * 599 / 5);
}

TEST_CASE("unrelated pictures have no move") {
  CHECK(!compare(noise(screen, 1), noise(screen, 2)).move);
  CHECK(!compare(page_of_text(screen, 1), page_of_text(screen, 2)).move);
  CHECK(!compare(Canvas{screen, 1}, Canvas{screen, 2}).move);
}

TEST_CASE("any series of edits can be followed from the changes alone") {
  const Size size = GENERATE(Size{1, 1}, Size{31, 200}, Size{200, 15}, Size{333, 217});
  std::mt19937 random{11};
  const auto below = [&](int limit) { return static_cast<int>(random() % unsigned(limit)); };
  FrameDiffer differ;
  Canvas picture = page_of_text(size, 1);
  int moves = 0;
  for (unsigned step = 0; step < 400; ++step) {
    Canvas next = picture;
    Rect suspect;
    for (int edits = 1 + below(3); edits > 0; --edits) {
      const Point at{below(size.width / 2 + 1), below(size.height / 2 + 1)};
      const Size extent{1 + below(size.width - at.x), 1 + below(size.height - at.y)};
      const Point to{at.x + below(41) - 20, at.y + below(41) - 20};
      const Canvas repeating = with(Canvas{extent, step}, Canvas{{below(40), 400}, 9}, {});
      const std::array patches{Canvas{picture.view().crop(Rect::of(extent, at))},
                               noise(extent, step), page_of_text(extent, step), repeating};
      next.draw(patches.at(static_cast<std::size_t>(std::max(0, below(7) - 3))), to);
      suspect = enclosing(suspect, Rect::of(extent, to));
    }
    moves += compare(differ, picture, next, suspect).move ? 1 : 0;
    picture = next;
  }
  if (size.width > 300) CHECK(moves > 40);
}

TEST_CASE("pooled frames are complete, and never change while they are held") {
  constexpr Size size{100, 70};
  std::size_t discarded = 0;
  FramePool pool{[&](SharedMemory& /*memory*/) { ++discarded; }};
  pool.reset(size);
  Canvas truth{size};
  std::deque<std::pair<std::shared_ptr<const Frame>, Canvas>> held;
  std::mt19937 random{5};
  for (unsigned step = 0; step < 900; ++step) {
    const Point at{static_cast<int>(random() % 80), static_cast<int>(random() % 50)};
    const Rect area = step == 0 ? Rect::of(size) : Rect::of({20, 20}, at);
    truth.draw(noise(area.size(), step), area.origin());
    copy_pixels(truth.view().crop(area), pool.prepare(bands_of(size, area)).pixels.crop(area));
    held.emplace_back(pool.publish(step % 2 == 0 ? Change{area} : Change{{}, Move{area}}), truth);
    REQUIRE(held.back().first->number == step + 1);
    for (const auto& [frame, expected] : held) REQUIRE(same_pixels(frame->pixels, expected.view()));
    // Readers are slow at first, and then keep up.
    while (held.size() > (step < 200 ? random() % 12 : 1)) held.pop_front();
  }
  CHECK(discarded > 0);
  CHECK(pool.buffer_count() == 2);
}

TEST_CASE("the frame rate is a ceiling that late timers do not lower") {
  FramePacer pacer{50};
  const Clock::time_point start{1h};
  CHECK(pacer.due() <= start);
  pacer.on_frame(start);
  for (int frame = 1; frame < 50; ++frame) pacer.on_frame(pacer.due() + 1ms);
  CHECK(pacer.due() == start + 1s);

  // A pause earns no burst.
  pacer.on_frame(start + 5003ms);
  CHECK(pacer.due() == start + 5023ms);
}

}  // namespace
}  // namespace deskproto::server::screen
