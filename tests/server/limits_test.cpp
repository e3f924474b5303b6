// The server's limits on connections and on time, just under them and just over.

#include "tests/catch.hpp"
#include "tests/server/viewers.hpp"

namespace deskproto::server::test {
namespace {

constexpr std::array ports{Port::rfb, Port::http, Port::rdp};

std::vector<std::unique_ptr<Viewer>> crowd(Lab& lab, const std::vector<std::string>& ways,
                                           std::size_t count) {
  std::vector<std::unique_ptr<Viewer>> viewers(count);
  for (std::size_t i = 0; i < count; ++i) viewers[i] = enter(lab, ways[i % ways.size()]);
  return viewers;
}

TEST_CASE("When the server is full, an unfinished login makes room") {
  Lab lab;
  const auto viewers = crowd(lab, {"rdp"}, 255);
  const auto dawdler = lab.connect(Port::rfb);
  CHECK(dawdler->received().starts_with("RFB"));
  const auto newcomer = enter(lab, "rfb");
  CHECK(newcomer->shows(scene(0)));
  CHECK(dawdler->closed());
  CHECK(viewers[0]->shows(scene(0)));
  CHECK_FALSE(viewers[0]->wire->closed());
  for (const Port port : ports) CHECK(lab.connect(port)->closed());
}

TEST_CASE("The 65th unfinished login displaces the oldest") {
  const Port port = GENERATE(from_range(ports));
  Lab lab;
  std::vector<std::unique_ptr<Wire>> wires(64);
  for (auto& wire : wires) wire = lab.connect(port);
  CHECK(std::ranges::none_of(wires, &Wire::closed));
  CHECK(enter(lab, "rfb")->shows(scene(0)));
  CHECK(wires[0]->closed());
  CHECK(std::ranges::count_if(wires, &Wire::closed) == 1);
}

TEST_CASE("A login that takes too long is closed, and a finished one is not") {
  Lab lab{{"--login-time", "5"}};
  const auto viewers = crowd(lab, doors, doors.size());
  const std::array slow{lab.connect(Port::rfb), lab.connect(Port::rdp), lab.connect(Port::http),
                        lab.connect(Port::http)};
  slow.back()->send(upgrade_request("/websockify"));
  lab.wait(4999ms);
  CHECK(std::ranges::none_of(slow, &Wire::closed));
  lab.wait(1ms);
  CHECK(std::ranges::all_of(slow, &Wire::closed));
  CHECK(lab.metric("refusals_total", "unfinished") == std::ssize(slow));
  CHECK(lab.metric("viewers") == std::ssize(viewers));
}

TEST_CASE("An HTTP head is given ten seconds, and a person who types a password sixty") {
  Lab lab;
  const auto head = lab.connect(Port::http), typist = lab.connect(Port::rfb);
  head->send("GET / HTTP/1.1\r\n");
  lab.wait(9999ms);
  CHECK_FALSE(head->closed());
  lab.wait(1ms);
  CHECK(head->closed());
  lab.wait(49999ms);
  CHECK_FALSE(typist->closed());
  lab.wait(1ms);
  CHECK(typist->closed());
}

TEST_CASE("A viewer cannot ask for a screen past the limit") {
  Lab lab;
  const auto viewer = enter(lab, "rfb");
  viewer->resize({16385, 16});
  lab.wait();
  CHECK(viewer->resize_answers == std::vector{false});
  CHECK(lab.display().picture().size() == screen_size);
}

TEST_CASE("A viewer that falls silent has its keys released within five seconds") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Lab lab{{"--no-audio"}};
  const auto viewer = enter(lab, door);
  viewer->key(true);
  lab.wait(30s);
  CHECK(lab.display().anything_held());
  viewer->wire->fall_silent();
  lab.wait(3500ms);
  CHECK(lab.display().anything_held());
  lab.wait(1500ms);
  CHECK_FALSE(lab.display().anything_held());
}

TEST_CASE("A viewer is not read while the display is behind with its input") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Lab lab{{"--no-audio"}};
  const auto flooder = enter(lab, door), other = enter(lab, door);
  lab.display().stall(true);
  for (int event = 0; event < 6000; ++event) flooder->key(event % 2 == 0);
  other->click({3, 4});
  lab.wait(1s);
  CHECK(flooder->wire->unread_by_server() > 10'000);
  CHECK(other->wire->unread_by_server() == 0);
  lab.display().stall(false);
  lab.wait(1s);
  CHECK(lab.display().keys().size() == 6000);
}

TEST_CASE("A viewer that provokes replies and reads none is held back") {
  Lab lab;
  const auto viewer = enter(lab, "rfb");
  viewer->wire->stall(true);
  const std::string fence = bytes("f8 000000 80000000 40 00*64");
  for (int count = 0; count < 10'000; ++count) viewer->wire->send(fence);
  lab.wait(1s);
  CHECK(viewer->wire->unsent_by_server() < 300'000);
  CHECK(viewer->wire->unread_by_server() > 400'000);
  CHECK(enter(lab, "rfb")->shows(scene(0)));
  viewer->wire->stall(false);
  lab.wait(1s);
  CHECK(viewer->wire->unread_by_server() == 0);
}

}  // namespace
}  // namespace deskproto::server::test
