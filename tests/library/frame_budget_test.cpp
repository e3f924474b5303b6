#include "proto/frame_budget.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>

#include "proto/damage.hpp"
#include "tests/catch.hpp"

namespace frame_budget_test {
namespace {

using proto::FrameBudget;
using proto::Rect;
using Time = FrameBudget::Time;

constexpr Time ms = 1000, second = 1000 * ms;
constexpr int coarsest = 6;

/// Sends a video of 30 frames a second, which takes 40 kB a frame at its best.
class Sender {
 public:
  struct Outcome {
    Time worst_wait = 0;  ///< Until the link is through with a frame.
    std::size_t pixels = 0;
    int coarseness = 0;

    double frames() const { return static_cast<double>(pixels) / video_pixels; }
  };

  explicit Sender(Time round_trip) : round_trip_{round_trip} {
    link_.probe(now_);
    answers_.push_back(now_ + round_trip);
  }

  Outcome run(Time duration, double bits_a_second) {
    Outcome outcome;
    for (const Time end = now_ + duration; now_ < end; now_ += ms) {
      for (; !answers_.empty() && answers_.front() <= now_; answers_.pop_front())
        link_.answered(now_);
      if (now_ / ms % 33 == 0) owed_ = video_pixels;
      if (owed_ == 0 || link_.next_turn().value_or(INT64_MAX) > now_) continue;
      if (link_.wants_probe(now_)) {
        link_.probe(now_);
        answers_.push_back(std::max(link_free_, now_) + round_trip_);
      }
      const FrameBudget::Allowance allowed = budget_.allow(link_.rate(), owed_);
      const std::size_t pixels = std::min(owed_, allowed.changed_pixels);
      const double bytes =
          40e3 * static_cast<double>(pixels) / video_pixels * std::pow(0.72, allowed.coarseness);
      if (budget_.spend({static_cast<std::size_t>(bytes), pixels, 0, true}, now_)) continue;
      link_free_ = std::max(link_free_, now_) + static_cast<Time>(8e6 * bytes / bits_a_second);
      answers_.push_back(link_free_ + round_trip_);
      link_.sent(static_cast<std::size_t>(bytes), now_);
      owed_ -= pixels;
      outcome = {std::max(outcome.worst_wait, link_free_ - now_), outcome.pixels + pixels,
                 allowed.coarseness};
    }
    return outcome;
  }

 private:
  static constexpr std::size_t video_pixels = 640 * 360;

  Time round_trip_;
  Time now_ = 3600 * second;
  Time link_free_ = 0;
  std::size_t owed_ = 0;
  std::deque<Time> answers_;
  proto::LinkModel link_;
  FrameBudget budget_{coarsest};
};

TEST_CASE("a link that narrows loses quality before frames, and gets both back when it widens") {
  Sender sender{GENERATE(20 * ms, 40 * ms, 100 * ms)};
  sender.run(second, 20e6);
  const auto wide = sender.run(2 * second, 20e6);
  CHECK(wide.frames() >= 60);
  CHECK(wide.coarseness == 0);

  sender.run(3 * second, 1e6);
  const auto narrow = sender.run(10 * second, 1e6);
  CHECK(narrow.worst_wait <= 100 * ms);
  CHECK(narrow.frames() >= 130);
  CHECK(narrow.coarseness >= coarsest - 1);

  sender.run(3 * second, 20e6);
  const auto again = sender.run(2 * second, 20e6);
  CHECK(again.frames() >= 60);
  CHECK(again.coarseness == 0);
}

TEST_CASE("a near link is never limited") {
  Sender sender{2 * ms};
  CHECK(sender.run(5 * second, 1e6).coarseness == 0);
}

TEST_CASE("a frame that is far too large is replaced, but only once") {
  FrameBudget budget{coarsest};
  const std::size_t first = budget.allow(1e5, 1'000'000).changed_pixels;
  CHECK(budget.spend({100'000, first}, 0));
  CHECK(budget.allow(1e5, 1'000'000).changed_pixels < first / 10);
  CHECK_FALSE(budget.spend({100'000, first / 10}, 0));
}

TEST_CASE("on a narrow link a small change overtakes a large one") {
  constexpr Rect screen{0, 0, 1280, 720}, video{320, 100, 640, 360}, key{8, 700, 8, 16};
  const proto::Damage<64>::Terms terms{
      .wanted = screen, .most_pixels = 20'000, .most_exact_pixels = 2000};
  proto::Damage<64> damage;
  proto::Repair<64> repair;
  const auto send = [&] {
    damage.take(terms, repair);
    damage.sent(repair, {});
    return repair.changed;
  };
  damage.add(std::array{video});
  CHECK(send().area() <= 2 * terms.most_pixels);
  damage.add(std::array{video});
  damage.add(std::array{video, key});
  CHECK(send() == proto::RectSet<64>{key});
  damage.add(std::array{key});
  const auto next = send();
  CHECK(((next & key) == proto::RectSet<64>{key} && !(next & video).empty()));
}

}  // namespace
}  // namespace frame_budget_test
