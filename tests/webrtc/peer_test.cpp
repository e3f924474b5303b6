#include <array>
#include <optional>
#include <string>

#include "proto/adapters/openssl_webrtc.hpp"
#include "proto/webrtc/sdp.hpp"
#include "reference_server/transports/webrtc/port.hpp"
#include "support/failure.hpp"
#include "support/udp.hpp"
#include "tests/catch.hpp"
#include "tests/webrtc/offers.hpp"

using namespace std::chrono_literals;
using namespace deskproto;
using namespace deskproto::server;
namespace sdp = proto::webrtc::sdp;
namespace stun = proto::webrtc::stun;

namespace {

/// A port with one peer, which is destroyed from within `on_closed`.
struct OnePeer final : webrtc::Peer::Handler {
  explicit OnePeer(const webrtc::PortOptions& options = {{"127.0.0.1", 0}}, bool audio = true)
      : port{loop, options}, peer{port.add_peer(*this, {.audio = audio})} {}

  void on_connected() override { FAIL("no handshake took place"); }
  void on_closed(std::string_view why) override {
    peer.reset();
    reason = why;
  }
  void on_key_frame_wanted() override {}
  void on_target_bitrate(int /*kbps*/) override {}

  void run_until(const std::function<bool()>& done) {
    REQUIRE(loop.run_until(done, Clock::now() + 60s));
  }
  std::string closing_reason() {
    run_until([this] { return !peer; });
    return reason;
  }

  /// Sends a check from one address to another, and returns the address that answers it.
  std::string check(const std::string& from, const std::string& to) {
    const std::string offer = peer->offer();
    const sdp::Media media = sdp::parse(offer)->media[0];
    const std::string username = std::string{media.ice_ufrag} + ":test";
    std::optional<UdpAddress> answerer;
    UdpSocket socket{loop, {from, 0}, [&](proto::Bytes bytes, const UdpPath& path) {
                       CHECK(stun::parse(bytes)->mapped_address == path.local);
                       answerer = path.remote;
                     }};
    proto::adapters::OpenSslStunHmac hmac;
    std::array<std::uint8_t, 128> buffer{};
    socket.send(*stun::serialise({.username = username}, buffer, media.ice_pwd, &hmac),
                {.remote = to_udp_address({to, port.endpoint().port}).value()});
    run_until([&answerer] { return answerer.has_value(); });
    return to_endpoint(*answerer).host;
  }

  EventLoop loop;
  webrtc::Port port;
  std::unique_ptr<webrtc::Peer> peer;
  std::string reason;
};

std::string replaced(std::string text, std::string_view from, std::string_view to) {
  REQUIRE(text.find(from) != std::string::npos);
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
    text.replace(at, from.size(), to);
  }
  return text;
}

/// Whether `work` throws a `Failure` that mentions `cause`.
bool fails_with(std::string_view cause, const std::function<void()>& work) {
  try {
    work();
  } catch (const Failure& failure) {
    UNSCOPED_INFO(failure.what());
    return std::string_view{failure.what()}.find(cause) != std::string_view::npos;
  }
  return false;
}

}  // namespace

TEST_CASE("a check is answered from the address that was asked") {
  using Hosts = std::array<std::string, 3>;
  const auto [bound, from, to] =
      GENERATE(Hosts{"0.0.0.0", "127.0.0.1", "127.0.0.9"}, Hosts{"::", "127.0.0.1", "127.0.0.9"},
               Hosts{"::", "::1", "::1"}, Hosts{"::1", "::1", "::1"});
  OnePeer server{{{bound, 0}}};
  CHECK(server.check(from, to) == to);
  const std::string last = server.peer->candidates().back().text;
  CHECK(Endpoint{std::string{proto::webrtc::parse_candidate(last)->address}}.is_loopback());
}

TEST_CASE("a peer that does not connect in time is closed, and told how far it came") {
  OnePeer server{{.address = {"127.0.0.1", 0}, .connect_limit = 1ms}};
  SECTION("no description") {
    CHECK(server.closing_reason() == "no session description came in time");
  }
  SECTION("no check") {
    server.peer->answer(testing::offer_of("chromium"));
    CHECK(server.closing_reason() == "no ICE check came in time; UDP does not reach the server");
  }
}

TEST_CASE("a peer whose checks stop is closed") {
  OnePeer server{{.address = {"127.0.0.1", 0}, .connect_limit = 1h, .consent_limit = 20ms}};
  server.check("127.0.0.1", "127.0.0.1");
  CHECK(server.closing_reason() == "the peer's ICE checks have stopped");
}

TEST_CASE("an offer that cannot be served is refused with its cause, and another may follow") {
  OnePeer server;
  const std::string offer = testing::offer_of("chromium");
  for (const auto& [from, to, cause] : {std::array{"v=0", "v=1", "not valid SDP"},
                                        {"H264/", "H263/", "packetization-mode=1"},
                                        {"packetization-mode=1", "packetization-mode=0", "H.264"},
                                        {"a=fingerprint:", "a=x:", "lacks a=fingerprint"},
                                        {"sha-256 ", "md5 ", "'md5' is not supported"},
                                        {"sha-256 ", "sha-256 00:", "32 hexadecimal pairs"},
                                        {"a=ice-pwd:", "a=x:", "a=ice-pwd"},
                                        {"a=rtcp-mux", "a=x", "a=rtcp-mux"},
                                        {"t=0 0", "t=0 0\na=ice-lite", "ICE-lite"},
                                        {" 9 UDP", " 0 UDP", "asks for nothing"}}) {
    const std::string faulty = replaced(offer, from, to);
    CHECK(fails_with(cause, [&] { server.peer->answer(faulty); }));
  }
  CHECK(fails_with("no offer is waiting", [&] { server.peer->accept_answer(offer); }));
  CHECK(fails_with("port", [&] { server.peer->add_candidate("candidate:1 1 udp 1 ::1 x"); }));
  server.peer->answer(offer);
  CHECK(server.peer->max_message_size() == 256 * 1024);
  CHECK(fails_with("negotiated already", [&] { server.peer->answer(offer); }));
}

TEST_CASE("an answer takes up only what can share the transport, and sends only what there is") {
  const std::string offer = testing::offer_of("chromium");
  SECTION("no sound") {
    OnePeer server{{{"127.0.0.1", 0}}, false};
    const std::string answer = server.peer->answer(offer);
    CHECK(sdp::parse(answer)->media[1].direction == sdp::Direction::inactive);
    CHECK(sdp::parse(answer)->bundle == "0 1 2");
    CHECK(!server.peer->has_audio());
  }
  SECTION("no bundle") {
    OnePeer server;
    const std::string answer = server.peer->answer(replaced(offer, "a=group:", "a=x:"));
    CHECK(sdp::parse(answer)->bundle.empty());
    CHECK(sdp::parse(answer)->media[1].rejected());
    CHECK(sdp::parse(answer)->media[2].rejected());
    CHECK(server.peer->has_video());
    CHECK(server.peer->max_message_size() == 0);
  }
}

TEST_CASE("an answer must mirror our offer") {
  OnePeer server;
  server.peer->offer();
  const std::string undecided = testing::offer_of("chromium");
  const std::string answer = replaced(undecided, "actpass", "active");
  const auto refuses = [&server](std::string_view cause, const std::string& text) {
    return fails_with(cause, [&] { server.peer->accept_answer(text); });
  };
  CHECK(refuses("must choose", undecided));
  CHECK(refuses("m= sections", answer.substr(0, answer.find("m=application"))));
  CHECK(refuses("turns down the H.264 video", replaced(answer, "m=video 9", "m=video 0")));
  server.peer->accept_answer(replaced(answer, "m=application 9", "m=application 0"));
  CHECK(server.peer->has_audio());
  CHECK(refuses("no offer is waiting", answer));
}

TEST_CASE("STUN URLs and public addresses are read in their usual spellings") {
  CHECK(!webrtc::parse_stun_url(""));
  for (const auto& [url, server] : {std::pair{"stun:example.org", "example.org:3478"},
                                    {"STUN://example.org:19302", "example.org:19302"},
                                    {"stun:[::1]", "[::1]:3478"},
                                    {"stun:[::1]:9", "[::1]:9"}}) {
    CHECK(webrtc::parse_stun_url(url).value().to_string() == server);
  }
  for (const char* url : {"example.org", "stun:", "turn:a", "stuns:a", "stun:a:0", "stun:a:65536",
                          "stun:a?transport=tcp"}) {
    CHECK(fails_with("write it like stun:HOST", [url] { webrtc::parse_stun_url(url); }));
  }
  for (const auto& [text, address] : {std::pair{"203.0.113.7", "203.0.113.7:0"},
                                      {"203.0.113.7:9", "203.0.113.7:9"},
                                      {"2001:DB8:0::7", "[2001:db8::7]:0"},
                                      {"[2001:db8::7]:9", "[2001:db8::7]:9"}}) {
    CHECK(webrtc::parse_public_address(text).to_string() == address);
  }
  for (const char* text : {"", "example.org", "0.0.0.0", "203.0.113.7:", "203.0.113.7:0"}) {
    CHECK(fails_with("not a public address", [text] { webrtc::parse_public_address(text); }));
  }
}
