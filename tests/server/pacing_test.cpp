// When viewers get frames, and which.

#include "tests/catch.hpp"
#include "tests/server/viewers.hpp"

namespace deskproto::server::test {
namespace {

/// Draws a new picture a hundred times a second, and gives the last.
testing::Picture play(Lab& lab, Clock::duration duration) {
  static const std::array pictures{scene(1), scene(2), scene(3), scene(4),
                                   scene(5), scene(6), scene(7)};
  for (std::size_t step = 0; step < static_cast<std::size_t>(duration / 10ms); ++step) {
    lab.display().draw(pictures[step % pictures.size()].view());
    lab.wait(10ms);
  }
  testing::Picture last = scene(8);
  lab.display().draw(last.view());
  return last;
}

TEST_CASE("The frame rate is a ceiling, and changes merge under it") {
  const std::string door = GENERATE(from_range(doors));
  const int framerate = GENERATE(2, 20);
  CAPTURE(door, framerate);
  Lab lab{{"--no-audio", "--framerate", std::to_string(framerate)}};
  const auto viewer = enter(lab, door);
  lab.wait(1s);
  viewer->frames = 0;
  const testing::Picture last = play(lab, 2s);
  CHECK(viewer->frames >= 2 * framerate);
  CHECK(viewer->frames <= 2 * framerate + 1);
  lab.wait(1s);
  CHECK(viewer->shows(last));
}

TEST_CASE("The bit rate is a ceiling, with a second's burst") {
  constexpr std::size_t kbps = 400, seconds = 5;
  Lab lab{{"--no-audio", "--bitrate", std::to_string(kbps)}};
  const auto viewer = enter(lab, "selkies-upstream", {.codec = "x264enc"});
  play(lab, seconds * 1s);
  CHECK((viewer->video_bytes - viewer->last_frame_bytes) / 125 <= kbps * (seconds + 1));
  CHECK(viewer->video_bytes / 125 >= kbps * seconds / 2);
}

TEST_CASE("Viewers of H.264 share one stream, which one that lags leaves and later joins again") {
  Lab lab{{"--no-audio", "--framerate", "20"}};
  const auto watch = [&] { return enter(lab, "selkies-upstream", {.codec = "x264enc"}); };
  const auto first = watch();
  play(lab, 330ms);
  const auto second = watch(), lagging = watch();
  const auto count_in = [&](Clock::duration time) {
    for (Viewer* viewer : {first.get(), second.get(), lagging.get()})
      viewer->video_bytes = 0, viewer->frames = 0;
    play(lab, time);
  };
  count_in(1s);
  count_in(1s);
  CHECK(first->frames >= 20);
  CHECK(second->video_bytes == first->video_bytes);
  CHECK(lagging->video_bytes == first->video_bytes);

  lagging->wire->stall(true);
  count_in(3s);
  CHECK(first->frames >= 56);
  CHECK(second->video_bytes == first->video_bytes);
  lagging->wire->stall(false);
  count_in(1s);
  count_in(1s);
  CHECK(lagging->frames >= 20);
  CHECK(lagging->video_bytes != first->video_bytes);

  count_in(10s);
  count_in(1s);
  CHECK(lagging->video_bytes == first->video_bytes);
}

TEST_CASE("A slow viewer of H.264 costs the others neither frames nor bits") {
  struct Share {
    int frames;
    double bytes;
  };
  const auto share_of_first = [](bool second_is_slow) {
    Lab lab{{"--no-audio", "--framerate", "20"}};
    const auto first = enter(lab, "selkies-upstream", {.codec = "x264enc"});
    const auto second = enter(lab, "selkies-upstream", {.codec = "x264enc"});
    for (int elapsed = 0; elapsed < 8; ++elapsed) {
      if (elapsed == 3) first->video_bytes = 0, first->frames = second->frames = 0;
      second->wire->stall(second_is_slow);
      play(lab, 900ms);
      second->wire->stall(false);
      play(lab, 100ms);
    }
    CHECK((second->frames < first->frames / 2) == second_is_slow);
    return Share{first->frames, static_cast<double>(first->video_bytes)};
  };
  const Share usual = share_of_first(false), beside_slow = share_of_first(true);
  CHECK(beside_slow.frames >= usual.frames);
  CHECK(beside_slow.bytes >= 0.95 * usual.bytes);
}

TEST_CASE("The first change after a pause does not wait") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Lab lab{{"--no-audio", "--framerate", "1"}};
  const auto viewer = enter(lab, door);
  lab.wait(3s);
  lab.display().draw(scene(1).view());
  lab.wait();
  CHECK(viewer->shows(scene(1)));
}

TEST_CASE("A viewer that stops reading skips frames, holds nobody up, and gets no stale one") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Lab lab{{"--no-audio"}};
  const auto slow = enter(lab, door);
  auto other = enter(lab, door);
  slow->frames = 0;
  slow->wire->stall(true);
  play(lab, 1s);
  CHECK(other->frames >= 49);
  // With nobody left to ask for frames, the desktop's newest one grows old.
  other.reset();
  const testing::Picture last = play(lab, 1s);
  lab.wait(1s);
  slow->wire->stall(false);
  lab.wait();
  CHECK(slow->shows(last));
  CHECK(slow->frames == 2);
  CHECK(lab.metric("drops_total", "frame") >= 40);
}

TEST_CASE("A screen that nobody watches is not read") {
  Lab lab;
  enter(lab, "rfb");
  lab.wait();
  const std::uint64_t reads = lab.display().reads();
  const testing::Picture last = play(lab, 1s);
  CHECK(lab.display().reads() == reads);
  CHECK(enter(lab, "rdp")->shows(last));
}

}  // namespace
}  // namespace deskproto::server::test
