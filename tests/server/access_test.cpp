// What each way into the server gives to a stranger, to another site, and to a mere watcher.

#include "tests/catch.hpp"
#include "tests/server/viewers.hpp"

namespace deskproto::server::test {
namespace {

const std::vector<std::string> token_routes{"/", "/webrtc", "/ws", "/api/websockets",
                                            "/websockets"};

/// A desktop whose owner has copied a text and moved the pointer.
struct Desk : Lab {
  explicit Desk(const std::vector<std::string>& arguments = {}) : Lab{arguments} {
    display().copy("private");
  }

  void check_untouched() {
    wait(10s);
    CHECK(display().keys().empty());
    CHECK(display().buttons_seen() == 0);
    CHECK(display().pointer() == proto::Point{});
    CHECK(display().picture().size() == screen_size);
    CHECK(display().clipboard() == "private");
  }
};

int upgrade_status(Lab& lab, const std::string& target, const std::string& headers) {
  const auto wire = lab.connect(Port::http);
  wire->send(upgrade_request(target, headers));
  lab.wait();
  return std::stoi(wire->received().substr(9, 3));
}

void act(Viewer& viewer) {
  viewer.key(true);
  viewer.key(false);
  viewer.click({7, 8});
  viewer.copy("taken");
  viewer.resize({96, 64});
}

TEST_CASE("RFB gives and takes nothing before the login") {
  const std::string login = GENERATE("", "'RFB 003.003' 0a 00*16", "'RFB 003.008' 0a 01",
                                     "'RFB 003.008' 0a 02 00*16", "'RFB 003.007' 0a 10 00000001");
  const bool websocket = GENERATE(false, true);
  // ClientInit, a key, a click, a clipboard and a request for the screen.
  const std::string actions =
      bytes(login +
            " 01 04 01 0000 00000078 05 01 0007 0007 06 000000 00000005 'taken'"
            " 03 00 0000 0000 00a0 0078");
  Desk desk;
  const auto wire = desk.connect(websocket ? Port::http : Port::rfb);
  if (websocket) {
    wire->send(upgrade_request("/websockify"));
    desk.wait();
    wire->received().erase(0, wire->received().find("\r\n\r\n") + 4 + 2);
  }
  wire->send(websocket ? frame(actions) : actions);
  desk.check_untouched();
  const std::string& received = wire->received();
  CHECK(wire->closed());
  CHECK(received.starts_with("RFB "));
  CHECK(received.size() < 200);
  CHECK(received.find(bytes("00a0 0078")) == received.npos);
  CHECK(received.find("private") == received.npos);
}

TEST_CASE("An upgrade without the token is refused, with all that came behind it") {
  Desk desk;
  for (const std::string& route : token_routes) {
    for (const char* query : {"", "?token=wrong"}) {
      const auto wire = desk.connect(Port::http);
      wire->send(upgrade_request(route + query));
      for (const char* action :
           {"k,120,1", "kd,120", "kd,KeyX", "m,7,7", "m,7,7,1,0", "ma,7,7", "b,1,1", "md,1",
            "c,dGFrZW4=", "cw,dGFrZW4=", "cr", R"({"type": "ready"})"}) {
        wire->send(frame(action, true));
      }
      desk.check_untouched();
      const std::string first = wire->received().substr(0, wire->received().find("HTTP/", 1));
      CHECK(first.starts_with("HTTP/1.1 401"));
      CHECK(first.size() - first.find("\r\n\r\n") < 200);
    }
  }
}

TEST_CASE("RDP gives and takes nothing before the login") {
  const std::string key_press = bytes("04 05 80 7800");
  Desk desk;
  SECTION("with a wrong password") {
    const auto stranger = enter(desk, GENERATE("rdp", "rdp-nla"), {.password = "wrong"});
    stranger->wire->on_received(nullptr);
    stranger->wire->send(key_press);
    desk.wait(1min);
    CHECK(stranger->wire->closed());
    CHECK(stranger->wire->received().size() < 200);
    CHECK(stranger->picture.size.empty());
  }
  SECTION("with none at all") {
    const auto wire = desk.connect(Port::rdp);
    wire->send(bytes("03000013 0ee00000000000 0100080001000000"));
    desk.wait();
    wire->send(key_press);
    desk.wait();
    CHECK(wire->closed());
    CHECK(wire->received().size() < 100);
  }
  desk.check_untouched();
}

TEST_CASE("Only the page and the health check are open") {
  Lab lab;
  CHECK(lab.fetch("/") == 200);
  CHECK(lab.fetch("/health") == 200);
  for (const char* path :
       {"/metrics", "/api/access", "/api/viewers", "/private", "/../etc/passwd"}) {
    const int status = lab.fetch(path);
    CHECK((status == 400 || status == 401));
  }
}

TEST_CASE("Another site is refused on every route") {
  std::vector<std::string> routes = token_routes;
  routes.emplace_back("/websockify");
  SECTION("even with the token") {
    Lab lab;
    for (int refused = 0; const std::string& route : routes) {
      CHECK(upgrade_status(lab, route + token_query,
                           "Host: localhost\r\nOrigin: http://other.test\r\n") == 403);
      CHECK(lab.metric("refusals_total", "site") == ++refused);
    }
  }
  SECTION("and so is a foreign host, where there is no token") {
    Lab lab{{"--no-auth"}};
    for (const std::string& route : routes) {
      CHECK(upgrade_status(lab, route, "Host: localhost\r\n") == 101);
      CHECK(upgrade_status(lab, route, "Host: rebound.test\r\n") == 403);
    }
    CHECK(lab.fetch("/metrics", "Host: rebound.test\r\n") == 403);
  }
}

TEST_CASE("Under --view-only a viewer sees the screen and changes nothing") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Desk desk{{"--view-only"}};
  const auto viewer = enter(desk, door);
  CHECK(viewer->shows(scene(0)));
  act(*viewer);
  desk.check_untouched();
}

TEST_CASE("A guest sees the screen, changes nothing, and is not sent the clipboard") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Desk desk;
  const auto owner = enter(desk, "rfb");
  const auto guest = enter(desk, door, {.password = guest_secret, .shared = false});
  CHECK(guest->shows(scene(0)));
  act(*guest);
  desk.check_untouched();
  CHECK_FALSE(owner->wire->closed());

  desk.display().copy("confidential");
  guest->ask_for_clipboard();
  desk.wait(1s);
  CHECK(owner->texts == std::vector<std::string>{"confidential"});
  CHECK(std::ranges::all_of(guest->texts, &std::string::empty));
}

TEST_CASE("A guest's token gives a guest's rights on /websockify") {
  Desk desk;
  const auto guest =
      enter(desk, "websockify", {.password = password, .query = "?token=" + guest_secret});
  CHECK(guest->shows(scene(0)));
  act(*guest);
  desk.check_untouched();
}

TEST_CASE("A guest learns no address, and cannot shelter guesses behind its token") {
  Lab lab;
  const auto owner = enter(lab, "rfb", {.host = "192.0.2.7"});
  const std::string as_guest = "?token=" + guest_secret;
  CHECK(lab.request("GET", "/api/viewers" + token_query).find("192.0.2.7") != std::string::npos);
  CHECK(lab.request("GET", "/api/viewers" + as_guest).find("192.0.2.7") == std::string::npos);
  CHECK(lab.fetch("/metrics" + as_guest) == 403);

  const std::string with_cookie = "Host: localhost\r\nCookie: token=" + guest_secret + "\r\n";
  CHECK(lab.fetch("/api/access?token=guess", with_cookie) == 200);
  CHECK(lab.request("GET", "/api/access?token=another", with_cookie).empty());
}

TEST_CASE("Only full rights, from our own site, disconnect a viewer") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  const auto post = [](Lab& lab, const std::string& query, const std::string& headers = {}) {
    return lab.request("POST", "/api/disconnect?id=1" + query, "Host: localhost\r\n" + headers)
        .substr(9, 3);
  };
  SECTION("with all its input") {
    Lab lab;
    const auto viewer = enter(lab, door);
    viewer->key(true);
    CHECK(post(lab, "") == "401");
    CHECK(post(lab, "&token=" + guest_secret) == "403");
    CHECK(post(lab, "&token=t0ken", "Origin: http://other.test\r\n") == "403");
    CHECK(lab.fetch("/api/disconnect?id=1&token=t0ken") == 404);
    CHECK(lab.display().anything_held());
    CHECK(post(lab, "&token=t0ken") == "200");
    CHECK(viewer->wire->closed());
    CHECK_FALSE(lab.display().anything_held());
    CHECK(post(lab, "&token=t0ken") == "404");
  }
  SECTION("and nobody under --view-only") {
    Lab lab{{"--view-only"}};
    const auto viewer = enter(lab, door);
    CHECK(post(lab, "&token=t0ken") == "403");
    CHECK_FALSE(viewer->wire->closed());
  }
}

TEST_CASE("A viewer that has logged in can do all that the others could not") {
  const std::string door = GENERATE(from_range(doors));
  CAPTURE(door);
  Desk desk;
  const auto viewer = enter(desk, door);
  act(*viewer);
  desk.wait(1s);
  REQUIRE(desk.display().keys().size() == 2);
  const memory::Backend::Key x = door.starts_with("rdp") ? memory::Backend::Key{0, 0x2D, true}
                                                         : memory::Backend::Key{'x', 0, true};
  CHECK(desk.display().keys()[0] == x);
  CHECK_FALSE(desk.display().keys()[1].down);
  CHECK(desk.display().buttons_seen() == 1);
  CHECK(desk.display().pointer() == proto::Point{7, 8});
  if (door.starts_with("selkies")) CHECK(viewer->sound_packets >= 45);
  if (door.starts_with("rdp")) return;
  CHECK(desk.display().clipboard() == "taken");
  CHECK(desk.display().picture().size() == proto::Size{96, 64});
}

TEST_CASE("A blocked key gets through by no way in") {
  Desk desk{{"--block-keysyms", "x"}};
  for (const std::string& door : doors) enter(desk, door)->key(true);
  desk.check_untouched();
}

}  // namespace
}  // namespace deskproto::server::test
