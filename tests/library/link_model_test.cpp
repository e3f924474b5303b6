#include "proto/link_model.hpp"

#include <algorithm>
#include <deque>

#include "tests/catch.hpp"

namespace link_model_test {
namespace {

using proto::LinkModel;
using Time = LinkModel::Time;

constexpr Time ms = 1000, second = 1000 * ms;

struct Outcome {
  int frames = 0;
  Time worst_queueing{};
};

/// Offers a 100 kB frame every 20 ms for ten simulated seconds.
Outcome simulate(Time round_trip, Time time_per_frame) {
  LinkModel flow;
  Outcome outcome;
  const Time start{3600 * second};
  Time link_free = start;
  Time next_frame = start;
  std::deque<Time> answers{start + round_trip};
  flow.sent(0, start);
  for (Time now = start; now < start + 10 * second; now += ms) {
    for (; !answers.empty() && answers.front() <= now; answers.pop_front()) flow.answered(now);
    if (now < next_frame || flow.next_turn().value_or(INT64_MAX) > now) continue;
    outcome.worst_queueing = std::max(outcome.worst_queueing, link_free - now);
    link_free = std::max(link_free, now) + time_per_frame;
    answers.push_back(link_free + round_trip);
    flow.sent(100'000, now);
    next_frame = now + 20 * ms;
    ++outcome.frames;
  }
  return outcome;
}

TEST_CASE("a fast link gets every frame, however long its round trip") {
  const Time round_trip = GENERATE(1 * ms, 50 * ms, 300 * ms);
  const Outcome outcome = simulate(round_trip, 2 * ms);
  CHECK(outcome.frames >= 480);
  CHECK(outcome.worst_queueing == 0);
}

TEST_CASE("a slow link is kept busy, and no frame waits long on it") {
  const Time round_trip = GENERATE(1 * ms, 50 * ms, 300 * ms);
  const Time time_per_frame = GENERATE(40 * ms, 100 * ms, 1000 * ms);
  const Outcome outcome = simulate(round_trip, time_per_frame);
  CHECK(outcome.frames >= 10 * second / time_per_frame * 9 / 10);
  CHECK(outcome.worst_queueing <= LinkModel::tolerated_delay);
}

TEST_CASE("a viewer that answers no fence gets one update") {
  LinkModel flow;
  flow.sent(0, 0);
  REQUIRE(flow.next_turn());
  flow.sent(20, 0);
  CHECK_FALSE(flow.next_turn());
}

TEST_CASE("a link that stalls is soon sent no more") {
  LinkModel flow;
  Time now{3600 * second};
  flow.sent(0, now);
  flow.answered(now += 10 * ms);
  flow.sent(100'000, now);
  flow.answered(now += 110 * ms);
  int updates = 0;
  for (; flow.next_turn(); ++updates) flow.sent(100'000, now += second);
  CHECK(updates == 2);
}

TEST_CASE("an answer to no fence is ignored") {
  LinkModel flow;
  flow.answered(0);
  flow.sent(20, 0);
  CHECK_FALSE(flow.next_turn());
}

}  // namespace
}  // namespace link_model_test
