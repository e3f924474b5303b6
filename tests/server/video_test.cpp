#include "reference_server/protocols/selkies/video.hpp"

#include <memory>

#include "support/log.hpp"
#include "tests/catch.hpp"
#include "tests/server/lab.hpp"

namespace deskproto::server::test {
namespace {

using selkies::Quality;

/// A stream as WebRTC has it, with no peer. The frames that go to its encoder can be made unusable.
class RunningVideo final : core::Watcher {
 public:
  explicit RunningVideo(int kbps = 1000) {
    log::set_level("off");
    desktop_.watch(*this);
    video_.follow(kbps);
    video_.start();
    static_cast<void>(video_.take_size());
  }

  /// Draws, lets time pass, and gives the frame that has come out, if any.
  const selkies::EncodedFrame* step(const testing::Picture& picture, Clock::duration duration) {
    display_->draw(picture.view());
    time_.advance(duration);
    // The first turn may only ask for a fresh frame.
    for (int turn = 0; turn < 2; ++turn) {
      video_.work(std::nullopt);
      time_.advance();
    }
    return video_.take_frame();
  }

  /// The next frame of a still screen, once `failures` have failed.
  const selkies::EncodedFrame& next(int failures = 0) {
    for (; failures >= 0; --failures) {
      spoilt_ = failures > 0;
      desktop_.refresh();
      if (const selkies::EncodedFrame* frame = step(scene(0), 1s)) return *frame;
    }
    throw std::runtime_error{"no frame has come"};
  }

 private:
  void on_frame(const screen::Change& change) override { video_.on_frame(change); }
  void on_refreshed(std::uint64_t ticket) override { video_.on_refreshed(ticket); }

  std::unique_ptr<screen::Backend> open(const screen::Notify& notify) {
    auto backend = std::make_unique<memory::Backend>(
        loop_, memory::Backend::Options{screen_size}, [this, notify](screen::Notice notice) {
          auto* refreshed = std::get_if<screen::notice::Refreshed>(&notice);
          if (spoilt_ && refreshed != nullptr) refreshed->frame = std::make_shared<screen::Frame>();
          notify(std::move(notice));
        });
    display_ = backend.get();
    return backend;
  }

  EventLoop loop_;
  ManualTime time_{loop_};
  bool spoilt_ = false;
  memory::Backend* display_ = nullptr;
  core::Desktop desktop_{loop_, [this](const screen::Notify& notify) { return open(notify); },
                         nullptr};
  core::Settings settings_;
  core::WorkerPool workers_{loop_, 0};
  LoginThrottle throttle_;
  core::Roster roster_;
  Tally tally_;
  selkies::Shared shared_{{loop_, settings_, desktop_, workers_, throttle_, roster_}};
  selkies::Video video_{shared_, tally_, selkies::Codec::h264, [] {}};
};

/// Feeds `Quality` the frames of a 720p stream.
struct Chooser {
  static constexpr proto::Size size{1280, 720};

  int after(Clock::duration wait, std::size_t changed_pixels, Clock::duration spare) {
    return quality.choose({size, changed_pixels, false, kbps, spare}, now += wait);
  }

  int kbps;
  Quality quality{};
  Clock::time_point now = Clock::time_point{} + 1h;
};

TEST_CASE("a frame that fails to encode is replaced by a key frame") {
  RunningVideo video;
  CHECK(video.next().key_frame);
  CHECK_FALSE(video.next().key_frame);
  for (const int failures : {1, 2}) {
    const selkies::EncodedFrame& frame = video.next(failures);
    CHECK(frame.failure.empty());
    CHECK(frame.key_frame);
    CHECK_FALSE(frame.bytes.empty());
  }
}

TEST_CASE("a failure that key frames do not cure is reported") {
  CHECK(RunningVideo{}.next(3).failure == "libyuv could not scale the screen");
}

TEST_CASE("a stream over RTP keeps to its bit rate, with a second's burst") {
  constexpr std::size_t kbps = 200, seconds = 5;
  RunningVideo video{kbps};
  std::size_t before_last = 0, sent = 0;
  for (std::uint32_t step = 0; step < 50 * seconds; ++step) {
    if (const auto* frame = video.step(scene(step), 20ms))
      before_last = std::exchange(sent, sent + frame->bytes.size());
  }
  CHECK(before_last / 125 <= kbps * (seconds + 1));
  CHECK(sent / 125 >= kbps * seconds / 2);
}

TEST_CASE("a sudden change is coded as finely as the link can carry at once") {
  CHECK(Chooser{20'000}.after(1s, Chooser::size.area(), 1s) == Quality::finest);
  CHECK(Chooser{500}.after(1s, Chooser::size.area(), 1s) == Quality::coarsest);
  CHECK(Chooser{2000}.after(1s, 200, 1s) == Quality::finest);
}

TEST_CASE("a still picture sharpens a step at a time, as bits go unused") {
  Chooser link{2000};
  CHECK(link.after(1s, Chooser::size.area(), 1s) == 38);
  CHECK(link.after(250ms, 0, 0s) == 38);
  for (const int expected : {32, 26, 20}) {
    CHECK(link.quality.can_improve());
    CHECK(link.after(250ms, 0, 1s) == expected);
  }
  CHECK_FALSE(link.quality.can_improve());
}

TEST_CASE("a frame of lasting motion that takes long makes the next one coarser at once") {
  Chooser link{20'000};
  const auto after_one_of = [&](Clock::duration took) {
    return link.quality.choose({Chooser::size, 200'000, false, link.kbps, 1s, took},
                               link.now += 30ms);
  };
  for (int frame = 0; frame < 10; ++frame) CHECK(after_one_of(50ms) == Quality::finest);
  CHECK(after_one_of(100ms) == Quality::finest + Quality::step);
  for (int frame = 0; frame < 30; ++frame)
    CHECK(after_one_of(50ms) == Quality::finest + Quality::step);
  CHECK(after_one_of(10ms) == Quality::finest);
}

TEST_CASE(
    "a narrow link gets a key's stripe first, then the others in turn, and at rest all finely") {
  constexpr double link_rate = 125'000;
  selkies::Stripes stripes;
  Clock::time_point now = Clock::time_point{} + 1h;
  std::vector<selkies::Slice> frame;
  std::vector<std::uint8_t> shown(636);
  const auto next = [&] {
    stripes.take(link_rate, now += 40ms, frame);
    REQUIRE(frame.size() == 1);
    const auto [top, height, quality] = frame[0];
    REQUIRE(top + height <= std::ssize(shown));
    const bool refines = shown[static_cast<std::size_t>(top)] > 0;
    const int bytes = refines ? 600 * height : 10'000;
    CHECK(bytes <= link_rate / 10);
    stripes.spent(static_cast<std::size_t>(bytes), now);
    std::fill_n(shown.begin() + top, height, quality);
    return top / selkies::stripe_height;
  };
  stripes.reset({1280, 636});
  CHECK(next() == 0);
  stripes.mark(520, 530, true, now);
  for (const int expected : {8, 1, 2, 3}) CHECK(next() == expected);
  CHECK(shown[200] < selkies::full_quality);
  while (stripes.changed() || stripes.next_refinement()) {
    now = std::max(now, stripes.next_refinement().value_or(now));
    next();
  }
  CHECK(shown == std::vector<std::uint8_t>(636, selkies::full_quality));
}

TEST_CASE("lasting motion is as fine as the rate allows") {
  Chooser link{2000};
  const auto a_second_with = [&](Clock::duration spare) {
    for (int frame = 0; frame < 24; ++frame) link.after(40ms, Chooser::size.area(), spare);
    return link.after(40ms, Chooser::size.area(), spare);
  };
  CHECK(a_second_with(1s) == Quality::finest);
  CHECK(a_second_with(400ms) == Quality::finest);
  CHECK(a_second_with(0s) == Quality::coarsest);
}

}  // namespace
}  // namespace deskproto::server::test
