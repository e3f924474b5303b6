#include "tests/catch.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;

namespace {

/// Bytes up to a claim, `#`, and what must follow for that to be judged.
struct Claim {
  std::uint32_t Limits::* limit;
  int width;
  std::string client, server;
  Side from = Side::server;
};

std::vector<Claim> claims() {
  const std::string version = "'RFB 003.008\n' ";
  const std::string format = " 20 18 00 01 00ff 00ff 00ff 10 08 00 000000 ";
  const std::string joins = version + "01 01 ";
  const std::string admits = version + "01 01 00000000 ";
  const std::string running = admits + "0040 0040" + format + "00000000 ";
  const std::string update = running + "00 00 0001 0000 0000 ";
  using L = Limits;
  return {{&L::framebuffer_side, 2, joins, admits + "# 0001" + format + "00000000"},
          {&L::framebuffer_side, 2, joins, admits + "0001 #" + format + "00000000"},
          {&L::framebuffer_side, 2, joins, update + "# 0001 ffffff21"},
          {&L::framebuffer_side, 2, joins, update + "0001 # fffffecc 00 000000"},
          {&L::framebuffer_side, 2, joins, update + "# 0001 574d5669" + format},
          {&L::cursor_side, 2, joins, update + "# 0001 ffffff11"},
          {&L::cursor_side, 2, joins, update + "0001 # fffffec6"},
          {&L::encodings, 2, joins + "02 00 #", running, Side::client},
          {&L::capabilities, 4, version + "10", version + "01 10 #"},
          {&L::capabilities, 4, version + "10", version + "01 10 00000000 #"},
          {&L::capabilities, 2, version + "10 01",
           version + "01 10 00*12 0001 0001" + format + "00000000 # # # 0000"},
          {&L::text_bytes, 4, version, version + "00 #"},
          {&L::text_bytes, 4, joins, admits + "0001 0001" + format + "#"},
          {&L::text_bytes, 4, joins, update + "0000 0000 fffffecd #"},
          {&L::credential_bytes, 4, version + "13 0002 00000100 #",
           version + "01 13 0002 00 01 00000100", Side::client},
          {&L::credential_bytes, 4, version + "13 0002 00000100 00000000 #",
           version + "01 13 0002 00 01 00000100", Side::client},
          {&L::key_bytes, 2, version + "1e", version + "01 1e 0002 #"},
          {&L::audio_bytes, 4, joins, running + "ff 01 0002 #"},
          {&L::rectangle_bytes, 4, joins, update + "0001 0001 00000010 #"},
          {&L::rectangle_bytes, 4, joins, update + "0001 0001 00000006 #"},
          {&L::rectangle_bytes, 4, joins, update + "0010 0010 00000032 #"}};
}

Cause outcome(const Claim& claim, const Limits& limits, std::uint32_t value) {
  Watcher watcher{nullptr, limits};
  for (const Side side : {Side::client, Side::server}) {
    std::string hex;
    for (const char c : side == Side::client ? claim.client : claim.server) {
      hex += c == '#' ? hex_number(value, claim.width) : std::string{c};
    }
    watcher.feed(side, hex);
  }
  return watcher->error(claim.from).cause;
}

}  // namespace

TEST_CASE("Each limit allows its value, and refuses one more before the body comes") {
  for (const Claim& claim : claims()) {
    CAPTURE(claim.client, claim.server);
    Limits lowered;
    lowered.*claim.limit = 70;
    for (const Limits& limits : {Limits{}, lowered}) {
      CHECK(outcome(claim, limits, limits.*claim.limit) == Cause::none);
      CHECK(outcome(claim, limits, limits.*claim.limit + 1) == Cause::over_limit);
    }
  }
}

TEST_CASE("A message is too large for the input buffer however it is cut") {
  const Buffer message = from_hex("02 00 1388 00000005*5000");
  const std::size_t first = GENERATE(1U, 20004U);
  Buffer larger(GENERATE(0U, 20003U, 20004U));
  ServerConfig config = open_server();
  config.limits.encodings = 5000;
  config.input_buffer = larger;
  Host host{config, nullptr};
  host.join().feed(Bytes{message}.first(first));
  host.feed(Bytes{message}.subspan(first));
  const bool fits = larger.size() == message.size();
  CHECK(host.events().size() == (fits ? 1 : 0));
  CHECK(show(host->error()) == (fits ? "" : "buffer too small, SetEncodings, input buffer=20004"));
}

TEST_CASE("A large payload comes as views of the caller's bytes") {
  Host host{open_server(), nullptr};
  host.join();
  const Buffer message = from_hex("06 000000 00100000 61*1048576");
  std::vector<Bytes> pieces;
  host.on_event = [&](const Event& event) {
    pieces.push_back(std::get<ClientCutText>(event).payload.data);
  };
  host.feed(message);
  REQUIRE(pieces.size() == 1);
  CHECK(pieces[0].data() == &message[8]);
  CHECK(pieces[0].size() == 1U << 20);
}

TEST_CASE("A message too large for the session's own buffer goes through the caller's") {
  Host host{open_server(), nullptr};
  host.join();
  const Buffer text(20000, 'x');
  REQUIRE(host->send(Bell{}));
  CHECK(host->send(ServerCutText{Bytes{text}}).error().cause == Cause::no_room);
  Buffer buffer(host->send(ServerCutText{Bytes{text}}, {}).needed());
  REQUIRE(host->send(ServerCutText{Bytes{text}}, buffer));
  CHECK(buffer == from_hex("02 03 000000 00004e20 78*20000"));
  CHECK(host->pending_output().empty());
}

TEST_CASE("Replies that nobody sends end the session, and none is cut short") {
  Host host{open_server(), nullptr};
  host.join().feed("02 00 0001 fffffec8");
  const Buffer flood = from_hex("f80000008000000000*2000");
  std::size_t events = 0;
  for (const Event& event : host->receive(flood))
    events += std::get<ClientFence>(event).is_request();
  CHECK(host->error().cause == Cause::no_room);
  CHECK(host->pending_output().size() == 9 * (events - 1));
}
