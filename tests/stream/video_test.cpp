#include "reference_server/frontends/selkies/video.hpp"

#include <memory>
#include <vector>

#include "support/log.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto;
using namespace std::chrono_literals;
using selkies::Quality;

/// A still, grey screen. The frames that go to the encoder can be made unusable.
class StillDesktop final : public desktop::Desktop {
 public:
  bool spoilt = false;
  bool refresh_asked = false;

  proto::Size size() const override { return {64, 48}; }
  std::shared_ptr<const desktop::Monitors> monitors() const override { return nullptr; }
  void release_frame() override {}
  std::shared_ptr<const desktop::Frame> frame() const override {
    return std::make_shared<desktop::Frame>(
        desktop::Frame{spoilt ? proto::PictureView{} : proto::PictureView{pixels_.data(), size()}});
  }
  std::uint64_t refresh() override {
    refresh_asked = true;
    return 1;
  }
  void watch(desktop::Watcher& /*watcher*/) override {}
  void unwatch(desktop::Watcher& /*watcher*/) override {}
  std::unique_ptr<desktop::Controller> make_controller() override { return nullptr; }
  void request_frame() override {}
  std::shared_ptr<const desktop::Cursor> cursor() const override { return nullptr; }
  proto::Point pointer() const override { return {}; }
  desktop::Leds leds() const override { return {}; }
  std::shared_ptr<const std::string> clipboard() const override { return nullptr; }

 private:
  std::vector<proto::Pixel> pixels_ = std::vector<proto::Pixel>(size().area(), 0x808080);
};

class RunningVideo {
 public:
  RunningVideo() {
    log::set_level("off");
    video_.follow(1000);
    video_.start();
    static_cast<void>(video_.take_size());
  }

  /// The next frame that comes out, once `failures` have failed.
  const selkies::EncodedFrame& next(int failures = 0) {
    for (;;) {
      screen_.spoilt = failures > 0;
      video_.work();
      if (std::exchange(screen_.refresh_asked, false)) {
        video_.on_refreshed(1);
        continue;
      }
      REQUIRE(loop_.run_until([this] { return ready_; }, Clock::now() + 60s));
      ready_ = false;
      if (const selkies::EncodedFrame* frame = video_.take_frame()) return *frame;
      // Only a failure makes it ask for a fresh picture.
      video_.work();
      if (screen_.refresh_asked) --failures;
    }
  }

 private:
  EventLoop loop_;
  StillDesktop screen_;
  LoginThrottle throttle_;
  selkies::Settings settings_;
  selkies::EncoderThreads encoders_{loop_};
  Tally tally_;
  bool ready_ = false;
  selkies::Video video_{
      {loop_, screen_, throttle_}, settings_, encoders_, tally_, selkies::Codec::h264,
      [this] {
        ready_ = true; }};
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

}  // namespace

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
