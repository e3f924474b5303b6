#include "reference_server/frontends/rfb/flow_control.hpp"

#include <algorithm>
#include <deque>

#include "tests/catch.hpp"

namespace deskproto::vnc {
namespace {

using namespace std::chrono_literals;

struct Outcome {
  int frames = 0;
  Clock::duration worst_queueing{};
};

/// Offers a 100 kB frame every 20 ms for ten simulated seconds.
Outcome simulate(Clock::duration round_trip, Clock::duration time_per_frame) {
  FlowControl flow;
  Outcome outcome;
  const Clock::time_point start{1h};
  Clock::time_point link_free = start;
  Clock::time_point next_frame = start;
  std::deque<Clock::time_point> answers{start + round_trip};
  flow.sent(0, start);
  for (Clock::time_point now = start; now < start + 10s; now += 1ms) {
    for (; !answers.empty() && answers.front() <= now; answers.pop_front()) flow.answered(now);
    if (now < next_frame || flow.next_turn().value_or(Clock::time_point::max()) > now) continue;
    outcome.worst_queueing = std::max(outcome.worst_queueing, link_free - now);
    link_free = std::max(link_free, now) + time_per_frame;
    answers.push_back(link_free + round_trip);
    flow.sent(100'000, now);
    next_frame = now + 20ms;
    ++outcome.frames;
  }
  return outcome;
}

TEST_CASE("a fast link gets every frame, however long its round trip") {
  const Clock::duration round_trip = GENERATE(1ms, 50ms, 300ms);
  const Outcome outcome = simulate(round_trip, 2ms);
  CHECK(outcome.frames >= 480);
  CHECK(outcome.worst_queueing == 0ms);
}

TEST_CASE("a slow link is kept busy, and no frame waits long on it") {
  const Clock::duration round_trip = GENERATE(1ms, 50ms, 300ms);
  const Clock::duration time_per_frame = GENERATE(40ms, 100ms, 1000ms);
  const Outcome outcome = simulate(round_trip, time_per_frame);
  CHECK(outcome.frames >= 10s / time_per_frame * 9 / 10);
  CHECK(outcome.worst_queueing <= FlowControl::tolerated_delay);
}

TEST_CASE("a viewer that answers no fence gets one update") {
  FlowControl flow;
  flow.sent(0);
  REQUIRE(flow.next_turn());
  flow.sent(20);
  CHECK_FALSE(flow.next_turn());
}

TEST_CASE("a link that stalls is soon sent no more") {
  FlowControl flow;
  Clock::time_point now{1h};
  flow.sent(0, now);
  flow.answered(now += 10ms);
  flow.sent(100'000, now);
  flow.answered(now += 110ms);
  int updates = 0;
  for (; flow.next_turn(); ++updates) flow.sent(100'000, now += 1s);
  CHECK(updates == 2);
}

TEST_CASE("an answer to no fence is ignored") {
  FlowControl flow;
  flow.answered();
  flow.sent(20);
  CHECK_FALSE(flow.next_turn());
}

}  // namespace
}  // namespace deskproto::vnc
