#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <numeric>
#include <string>
#include <vector>

#include "tests/allocations.hpp"
#include "tests/catch.hpp"
#include "tests/rdp/pair.hpp"

using namespace proto;
using namespace proto::rdp;
using deskproto::testing::line_of;

namespace {

using Buffer = std::vector<std::uint8_t>;
using Lines = std::vector<std::string>;

constexpr std::array<std::string_view, 2> two_channels{"rdpdr", "RDPSND"};
constexpr std::size_t whole = SIZE_MAX;

struct Segment {
  Side from;
  Buffer bytes;
};

/// These captures have one connection over Ethernet and IPv4, with nothing lost or repeated.
std::vector<Segment> captured(const std::string& name) {
  std::ifstream file{"pcaps/rdpsnd/" + name + ".pcap", std::ios::binary};
  const Buffer contents{std::istreambuf_iterator<char>{file}, {}};
  wire::Reader in{contents};
  std::vector<Segment> segments;
  std::uint16_t client_port = 0;
  for (in.take(24); !in.take(12).empty();) {
    const Bytes tcp = in.take(in.read(u32le)).subspan(14 + 20);
    const std::uint16_t port = wire::Reader{tcp}.read(u16);
    if (client_port == 0) client_port = port;
    const Bytes data = tcp.subspan(std::size_t{tcp[12]} / 16 * 4);
    if (data.empty()) continue;
    segments.push_back(
        {port == client_port ? Side::client : Side::server, {data.begin(), data.end()}});
  }
  REQUIRE(!segments.empty());
  return segments;
}

/// Leaves the loop after every event, which a session must bear.
Lines observe(const std::vector<Segment>& segments, std::size_t cut) {
  Observer observer;
  Lines lines;
  const auto take_one = [&](Side from, Bytes bytes) {
    auto events = observer.receive(from, bytes);
    const auto first = events.begin();
    if (first != events.end()) lines.push_back(line_of((*first).event));
    return first != events.end();
  };
  for (const auto& [from, bytes] : segments) {
    for (Bytes rest = bytes; !rest.empty(); rest = rest.subspan(up_to(rest, cut).size())) {
      for (bool more = take_one(from, up_to(rest, cut)); more;) more = take_one(from, {});
    }
  }
  CHECK(line_of(observer.finish(Side::client).error()).empty());
  CHECK(line_of(observer.finish(Side::server).error()).empty());
  return lines;
}

std::ptrdiff_t count_of(const Lines& lines, std::string_view start) {
  return std::ranges::count_if(lines, [&](const auto& line) { return line.starts_with(start); });
}

template <class Session>
Lines feed(Session& session, Bytes bytes) {
  Lines lines;
  for (const Event& event : session.receive(bytes)) lines.push_back(line_of(event));
  return lines;
}

struct Pair : deskproto::testing::RdpPair {
  explicit Pair(const ServerConfig& settings = {.password = "pässword", .size = {640, 480}},
                const ClientConfig& wishes = {.password = "pässword", .channels = two_channels})
      : RdpPair{settings, wishes} {
    talk();
  }
};

}  // namespace

TEST_CASE("the observer follows real clients at xrdp, however the stream is cut") {
  const std::string name = GENERATE("xrdp-xfreerdp2-input", "xrdp-rdesktop");
  const auto segments = captured(name);
  const Lines lines = observe(segments, whole);
  CHECK(count_of(lines, "Activated width=200 height=200") == 1);
  CHECK(count_of(lines, "PointerEvent flags=36864 x=50 y=60") == 1);
  CHECK(count_of(lines, "KeyEvent scancode=35 down=1") == 1);
  CHECK(count_of(lines, "KeyEvent scancode=23 down=0") == 1);
  for (const std::size_t cut : {1U, 2U, 7U, 1000U}) CHECK(observe(segments, cut) == lines);
}

TEST_CASE("the observer finds the chunks that tshark does, and never shows the password") {
  const Lines lines = observe(captured("xrdp-xfreerdp2"), whole);
  CHECK(count_of(lines, "ChannelData channel=1005 name=rdpsnd") == 95);
  CHECK(std::ranges::count(lines, "ClientInfo flags=215035 domain= username=test") == 1);
}

TEST_CASE("the observer stops without an error where encryption starts") {
  CHECK(observe(captured("xrdp-tls"), 5).back() == "Unreadable encryption=TLS");

  auto segments = captured("xrdp-rdesktop");
  SECTION("NLA") {
    segments[1].bytes[15] = protocol::nla;
    CHECK(observe(segments, whole).back() == "Unreadable encryption=NLA");
  }
  SECTION("RC4") {
    segments[3].bytes.end()[-8] = 2;
    CHECK(observe(segments, whole).back() == "Unreadable encryption=standard RDP security");
  }
}

TEST_CASE("the client follows what xrdp said, and draws its bitmaps") {
  constexpr std::array<std::string_view, 4> channels{"rdpdr", "rdpsnd", "cliprdr", "drdynvc"};
  Client client{{.channels = channels, .offer_tls = false, .allow_unencrypted = true}};
  std::vector<Pixel> screen(200 * 200);
  std::size_t drawn = 0;
  for (const auto& [from, bytes] : captured("xrdp-xfreerdp2-input")) {
    if (from == Side::client) continue;
    for (const Event& event : client.receive(bytes)) {
      match(event, [&](const Bitmap& bitmap) {
        CHECK(line_of(draw(bitmap, {screen.data(), {200, 200}}).error()).empty());
        drawn += bitmap.compressed ? bitmap.size.area() : 0;
      });
    }
  }
  CHECK(client.finish());
  CHECK(client.running());
  CHECK(client.conversation().channel_id("rdpsnd") == 1005);
  CHECK(drawn >= screen.size());
}

TEST_CASE("only the whole password gets in") {
  const char* guess = GENERATE("", "pässwor", "pässword!", "password", "pässwordpässword");
  Pair pair{{.password = "pässword", .size = {640, 480}}, {.password = guess}};
  CHECK(pair.at_server.back() == "LoginAttempt correct=0");
  CHECK(line_of(pair.server.error()) == "refused, ClientInfo, password=0");
  CHECK(line_of(pair.client.error()) == "refused, ErrorInfo, access denied=9");
  CHECK(count_of(pair.at_client, "Activated") == 0);
  CHECK(!pair.server.send(SystemCursor{}));
}

TEST_CASE("an empty password matches nothing") {
  CHECK(Pair{{}, {}}.server.error().cause == Cause::refused);
  CHECK(Pair{{.check_password = false}, {}}.server.running());
}

TEST_CASE("nothing passes while a verdict is held") {
  Pair pair{{.password = "x", .hold_logins = true}, {.password = "x"}};
  REQUIRE(pair.at_server.back() == "LoginAttempt correct=1");
  CHECK(count_of(pair.at_client, "Licence") == 0);
  CHECK(pair.client.send(KeyEvent{}).error().cause == Cause::out_of_order);
  SECTION("accepted") {
    pair.server.conclude_login(true);
    pair.talk();
    CHECK(pair.client.running());
  }
  SECTION("refused, with input sent early") {
    REQUIRE(pair.client.send_unchecked(KeyEvent{}));
    pair.talk();
    pair.server.conclude_login(false);
    CHECK(feed(pair.server, {}).empty());
    CHECK(count_of(pair.at_server, "KeyEvent") == 0);
  }
}

TEST_CASE("neither side goes without TLS unless told to") {
  const Pair strict_server{{}, {.offer_tls = false, .allow_unencrypted = true}};
  CHECK(line_of(strict_server.client.error()) ==
        "refused, ConnectionConfirm, the server requires TLS=1");
  const Pair strict_client{{.tls = false}, {}};
  CHECK(line_of(strict_client.client.error()) == "not negotiated, ConnectionConfirm, TLS=0");
  CHECK(count_of(strict_client.at_server, "ClientInfo") == 0);
  CHECK(
      Pair{{.tls = false, .check_password = false}, {.allow_unencrypted = true}}.client.running());
}

TEST_CASE("bytes sent in clear do not pass for encrypted ones") {
  Server server{{}};
  Client client{{}};
  REQUIRE(client.send_unchecked(ConnectInitial{}));
  CHECK(feed(server, client.pending_output()).back() == "StartTls");
  server.tls_established();
  CHECK(server.error().cause == Cause::out_of_order);
}

TEST_CASE("there is nothing to disconnect before the connection is confirmed") {
  Client client{{}};
  client.consume_output(client.pending_output().size());
  CHECK(client.send(Disconnect{}).error().cause == Cause::out_of_order);
}

TEST_CASE("input is the same on both paths") {
  const bool fast = GENERATE(false, true);
  Pair pair{{.check_password = false, .fast_path_input = fast}};
  pair.at_server.clear();
  REQUIRE(pair.client.send(KeyEvent{0x4B, false, true}));
  const Bytes sent = pair.client.pending_output();
  CHECK(std::ranges::equal(sent.last(fast ? sent.size() : 8),
                           fast ? Buffer{4, 4, 3, 0x4B} : Buffer{4, 0, 0, 0x81, 0x4B, 0, 0, 0}));
  REQUIRE(pair.client.send(UnicodeEvent{0x20AC, true}));
  REQUIRE(pair.client.send(PointerEvent{0x9000, 300, 2}));
  REQUIRE(pair.client.send(ExtendedPointerEvent{2, 3, 4}));
  REQUIRE(pair.client.send(LockKeys{6}));
  pair.talk();
  CHECK(pair.at_server == Lines{"KeyEvent scancode=75 down=0 extended=1 pause-prefix=0",
                                "UnicodeEvent unit=8364 down=1",
                                "PointerEvent flags=36864 x=300 y=2",
                                "ExtendedPointerEvent flags=2 x=3 y=4", "LockKeys locks=6"});
  CHECK(PointerEvent{0x0388}.rotation() == -120);
}

TEST_CASE("channel messages are cut into chunks and joined again") {
  const std::size_t size = GENERATE(0U, 1U, 1600U, 1601U, 65540U, 65541U);
  Pair pair;
  Buffer message(size), output(70'000);
  std::iota(message.begin(), message.end(), std::uint8_t{1});
  const auto written = pair.server.send(ChannelMessage{1005, message}, output);
  REQUIRE(written);
  ChannelJoiner<> joiner;
  std::size_t chunks = 0;
  Result<Bytes> joined = Error{Cause::need_more};
  for (const Event& event : pair.client.receive(*written)) {
    CHECK(std::get<ChannelData>(event).channel_name.view() == "rdpsnd");
    joined = joiner.add(std::get<ChannelData>(event).payload);
    ++chunks;
  }
  CHECK(chunks == std::max<std::size_t>((size + 1599) / 1600, 1));
  CHECK((size > 65540 ? joined.error().cause == Cause::over_limit
                      : joined && std::ranges::equal(*joined, message)));
  CHECK(pair.server.send(ChannelMessage{1006}).error().cause == Cause::not_negotiated);
}

TEST_CASE("a resize waits for the one before it, and channels go on meanwhile") {
  Pair pair;
  pair.at_client.clear();
  REQUIRE(pair.server.resize({100, 50}));
  CHECK(pair.server.send(BitmapUpdate{}).error().cause == Cause::out_of_order);
  CHECK(pair.server.send(ChannelMessage{1005}));
  CHECK(pair.client.send(KeyEvent{}));
  REQUIRE(pair.server.resize({200, 60}));
  pair.talk();
  CHECK(pair.at_client.back() == "Activated width=200 height=60");
  CHECK(pair.at_server.back() == "Activated width=200 height=60");
  const std::array beyond{Bitmap{Bounds::of({200, 0, 1, 1})}};
  CHECK(pair.server.send(BitmapUpdate{beyond}).error().cause == Cause::out_of_bounds);
  REQUIRE(pair.server.resize({16385, 1}));
  pair.talk();
  CHECK(line_of(pair.client.error()) == "over the limit, DemandActive, size=16385");
}

TEST_CASE("bad packets are named") {
  const auto chunk = [](std::uint8_t total, std::uint8_t flags) {
    return Buffer{3,    0, 0,     23, 2, 0xF0, 0x80,  0x64, 0, 5, 3, 0xED,
                  0x70, 9, total, 0,  0, 0,    flags, 0,    0, 0, 7};
  };
  const std::vector<std::pair<Buffer, std::string>> cases{
      {{'G'}, "invalid value, TPKT, version=71"},
      {{3, 0, 0, 3}, "length disagrees with content, TPKT, length=3"},
      {{3, 0, 0x10, 1}, "over the limit, TPKT, length=4097"},
      {{3, 0, 0, 8, 2, 0xF0, 0x80, 0x28}, "not allowed at this point, AttachUserRequest, =0"},
      {{4, 3, 0xE0}, "unknown type, Fast Path, event=7"},
      {{8, 4, 0, 30}, "length disagrees with content, KeyEvent, length=0"},
      {{0x84, 4, 0, 30}, "invalid value, Fast Path, header=132"},
      {chunk(1, 2), "not allowed at this point, ChannelData, flags=2"},
      {chunk(2, 3), "length disagrees with content, ChannelData, length=2"},
      {chunk(2, 1), "the stream ended mid-message, , =0"},
      {{3, 0, 0, 9, 2}, "the stream ended mid-message, , =0"}};
  for (const auto& [bytes, expected] : cases) {
    Pair pair{{.check_password = false, .limits = {.packet_bytes = 4096}}};
    feed(pair.server, bytes);
    CHECK(line_of(pair.server.finish().error()) == expected);
  }
}

TEST_CASE("a whole connection, observed, allocates nothing") {
  std::array<Pixel, 64> tile{}, screen{};
  std::array<std::uint8_t, 5000> sound{};
  std::array<std::uint8_t, max_tile_bytes> scratch{};
  tile.fill(0xFF12'3456);
  std::size_t observed_sound = 0;
  const std::size_t allocations = deskproto::testing::allocations_in([&] {
    Server server{{.tls = false, .password = "x", .size = {8, 8}}};
    Client client{{.password = "x", .channels = two_channels, .allow_unencrypted = true}};
    Observer observer;
    ChannelJoiner<> joiner;
    const auto pass = [&](Side side, auto& from, auto& to) {
      for (const Observation& seen : observer.receive(side, from.pending_output())) {
        match(seen.event,
              [&](const ChannelData& m) { observed_sound += joiner.add(m.payload).size(); });
      }
      for (const Event& event : to.receive(from.pending_output())) {
        match(event, [&](const Bitmap& m) { static_cast<void>(draw(m, {screen.data(), {8, 8}})); });
      }
      from.consume_output(from.pending_output().size());
    };
    while (!client.pending_output().empty()) {
      pass(Side::client, client, server);
      pass(Side::server, server, client);
    }
    const std::array bitmaps{*encode_bitmap({tile.data(), {8, 8}}, {}, scratch)};
    static_cast<void>(server.send(BitmapUpdate{bitmaps}));
    static_cast<void>(server.send(ChannelMessage{1005, sound}));
    static_cast<void>(client.send(KeyEvent{}));
    pass(Side::client, client, server);
    pass(Side::server, server, client);
  });
  CHECK(allocations == 0);
  CHECK(screen == tile);
  CHECK(observed_sound == sound.size());
}
