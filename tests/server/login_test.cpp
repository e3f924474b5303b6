// Who gets in, and how guesses are slowed.

#include "tests/catch.hpp"
#include "tests/rig/sessions.hpp"
#include "tests/server/viewers.hpp"

namespace deskproto::server::test {
namespace {

/// A connection that has been offered RFB's security types.
std::unique_ptr<Wire> greeted(Lab& lab) {
  auto wire = lab.connect(Port::rfb);
  wire->send("RFB 003.008\n");
  lab.wait();
  REQUIRE(std::exchange(wire->received(), {}) == bytes("'RFB 003.008' 0a 02 02 10"));
  return wire;
}

/// How long the verdict on a login takes.
Clock::duration time_to_verdict(Lab& lab, const std::string& door, const Login& login) {
  const Clock::time_point start = Clock::now();
  const auto viewer = enter(lab, door, login);
  while (!viewer->refused && viewer->frames == 0 && Clock::now() < start + 1min) lab.wait(10ms);
  CHECK(viewer->refused == (login.password != password));
  return Clock::now() - start;
}

TEST_CASE("A security type that was not offered gets nobody in") {
  Lab lab;
  for (const char* choice : {"00", "01", "05", "13", "1e", "ff"}) {
    const auto wire = greeted(lab);
    wire->send(bytes(choice) + bytes("01"));
    lab.wait();
    CHECK(wire->received().starts_with(bytes("00000001")));
    CHECK(wire->received().find("not offered") != std::string::npos);
    CHECK(wire->closed());
  }
}

TEST_CASE("Messages that are sent ahead of the verdict wait for it") {
  Lab lab;
  for (const std::string& guess : {std::string{"wrong"}, password}) {
    CHECK(lab.display().pointer() == proto::Point{});
    const auto wire = greeted(lab);
    wire->send(bytes("02"));
    lab.wait();
    proto::rfb::Challenge challenge{};
    REQUIRE(wire->received().size() == challenge.size());
    std::ranges::copy(std::exchange(wire->received(), {}), challenge.begin());
    wire->send(proto::as_text(*proto::rfb::answer_challenge(testing::des(), guess, challenge)));
    wire->send(bytes("01 05 00 0007 0009"));
    lab.wait(1s);
    CHECK(wire->received().starts_with(bytes(guess == password ? "00000000" : "00000001")));
  }
  CHECK(lab.display().pointer() == proto::Point{7, 9});
}

TEST_CASE("Guesses slow their own address down, by whichever way they come") {
  Lab lab;
  for (std::size_t index = 0;
       const auto delay : {0ms, 100ms, 200ms, 400ms, 800ms, 1600ms, 3200ms, 5000ms, 5000ms}) {
    CHECK(time_to_verdict(lab, doors[index++ % doors.size()], {.password = "guess"}) == delay);
  }
  CHECK(time_to_verdict(lab, "rfb", {.host = "127.0.0.2"}) == 0s);
  CHECK(time_to_verdict(lab, "rfb", {}) == 5s);
  CHECK(lab.metric("refusals_total", "login") == 9);
}

TEST_CASE("An exclusive viewer disconnects the other RFB viewers, once it is in") {
  Lab lab;
  const auto first = enter(lab, "rfb"), second = enter(lab, "websockify");
  const auto stranger = enter(lab, "rfb", {.password = "wrong", .shared = false});
  lab.wait(1s);
  CHECK(stranger->refused);
  CHECK_FALSE(first->wire->closed());
  const auto owner = enter(lab, "rfb", {.shared = false});
  lab.wait(1s);
  CHECK(owner->shows(scene(0)));
  CHECK(first->wire->closed());
  CHECK(second->wire->closed());
}

TEST_CASE("Under --always-shared it does not") {
  Lab lab{{"--always-shared", "--name", "caf\u00e9 {}"}};
  const auto first = enter(lab, "rfb"), second = enter(lab, "rfb", {.shared = false});
  lab.display().draw(scene(1).view());
  lab.wait(1s);
  CHECK(first->shows(scene(1)));
  CHECK(second->shows(scene(1)));
  CHECK(first->name == "caf\u00e9 {}");
}

}  // namespace
}  // namespace deskproto::server::test
