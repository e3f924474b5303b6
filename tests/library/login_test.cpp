// What the scripts cannot show: logins that go wrong in the ways that a peer might try.

#include <algorithm>

#include "tests/catch.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using S = Security;

namespace {

constexpr std::array guarded{S::vnc, S::tight, S::plain, S::x509_vnc, S::x509_plain};
constexpr std::string_view key_press = " 04 01 0000 00000061";

ServerConfig with_password(std::span<const S> security = guarded, Text password = "s3cret!!") {
  return {.security = security,
          .username = "ann",
          .password = password,
          .des = &des(),
          .challenge = {1, 2, 3},
          .size = {8, 8}};
}

bool gets_in(const ServerConfig& config, S type, Text password, Text username = "ann") {
  Host host{config, nullptr};
  Viewer viewer{{{3, 8}, {&type, 1}, username, password, &des()}, nullptr};
  converse(viewer, host);
  REQUIRE(viewer->running() == host->running());
  return host->running();
}

}  // namespace

TEST_CASE("Each login wants the password") {
  for (const S type : guarded) {
    CAPTURE(name_of(type));
    const bool plain = login_of(type) == S::plain;
    CHECK(gets_in(with_password(), type, "s3cret!!"));
    for (const char* wrong : {"", "s3cret!", "S3cret!!", "s3cret!?"}) {
      CHECK_FALSE(gets_in(with_password(), type, wrong));
    }
    // VNC Authentication has no name, and only eight bytes of password.
    CHECK(gets_in(with_password(), type, "s3cret!!more") == !plain);
    CHECK(gets_in(with_password(), type, "s3cret!!", "bob") == !plain);
  }
}

TEST_CASE("A server that was given no password, or no cipher, lets nobody in") {
  for (const S type : guarded) CHECK_FALSE(gets_in(with_password(guarded, ""), type, ""));
  ServerConfig config = with_password();
  config.des = nullptr;
  CHECK_FALSE(gets_in(config, S::vnc, "s3cret!!"));
}

TEST_CASE("No choice of version, type or sub-type goes round the password") {
  const auto admitted = [](const std::string& hex) {
    Host host{with_password(), nullptr};
    host.feed(hex);
    host.pass_tls();
    // Read as a ClientInit, as a failed response, or as an empty name and password.
    host.feed("00*16 01" + std::string{key_press});
    return host->conversation().stage() >= Stage::client_init &&
           host->conversation().stage() <= Stage::running;
  };
  std::vector<std::string> admissions;
  for (const std::string version : {"003.003", "003.007", "003.008", "003.889"}) {
    const std::string greeting = "'RFB " + version + "\n' ";
    for (int code = 0; code < 330; ++code) {
      for (const std::string& choice :
           {hex_number(code, 1), "10 " + hex_number(code, 4), "13 0002 " + hex_number(code, 4)}) {
        if (admitted(greeting + choice)) admissions.push_back(greeting + choice);
      }
    }
  }
  CAPTURE(admissions);
  CHECK(admissions.empty());
}

TEST_CASE("A server that lacks a cipher or a challenge says so, and sends none") {
  ServerConfig config = with_password();
  const bool lacks_cipher = GENERATE(true, false);
  if (lacks_cipher) config.des = nullptr;
  if (!lacks_cipher) config.challenge = {};
  Host host{config, nullptr};
  host.feed("'RFB 003.008\n' 02 00*16 01");
  CHECK(show(host->error()) == (lacks_cipher ? "not supported, ServerConfig, des"
                                             : "invalid value, ServerConfig, challenge"));
  CHECK(host.output == from_hex("'RFB 003.008\n' 03 02 10 13"));
}

TEST_CASE("A type that was not offered gets a failure with a reason") {
  Host host{with_password(), nullptr};
  host.feed("'RFB 003.008\n' 01 01" + std::string{key_press});
  CHECK(host.output == from_hex("'RFB 003.008\n' 03 02 10 13 00000001 00000022 "
                                "'That security type was not offered'"));
  CHECK(host->error().cause == Cause::refused);
  CHECK(host.events().back() == "SecurityChoice type=1(None)");
}

TEST_CASE("A held login waits for its verdict, and so does what follows it") {
  ServerConfig config = with_password();
  config.hold_logins = true;
  Host host{config, nullptr};
  host->conclude_login(true);
  host.feed("'RFB 003.008\n' 13 0002 00000100");
  host->conclude_login(true);
  host.output.clear();
  host.feed("00000003 00000008 'anns3cret!!' 01" + std::string{key_press});
  CHECK(host.events().back() == "LoginAttempt correct=1");
  CHECK(host.output.empty());

  SECTION("yes") {
    host->conclude_login(true);
    host.feed("");
    CHECK(host.events().back() == "KeyEvent down=1 keysym=97");
  }
  SECTION("no, which is final") {
    host->conclude_login(false, "Slow down");
    host->conclude_login(true);
    host.feed("");
    CHECK(host.output == from_hex("00000001 00000009 'Slow down'"));
    CHECK(host.events().back() == "LoginAttempt correct=1");
  }
}

TEST_CASE("Bytes that came in clear do not pass for encrypted ones") {
  Host host{with_password(), nullptr};
  host.feed("'RFB 003.008\n' 13 0002 00000106 00000003 00000008 'anns3cret!!' 01");
  host.pass_tls();
  CHECK(show(host->error()) == "not allowed at this point, StartTls");
  CHECK(host.events().back() == "StartTls security=262(X509Plain)");

  Viewer viewer{{.security = guarded, .password = "s3cret"}, nullptr};
  viewer->tls_established();
  CHECK(viewer->error().cause == Cause::out_of_order);

  constexpr std::array tls{S::x509_none};
  Viewer tricked{{.security = tls}, nullptr};
  tricked.feed("'RFB 003.008\n' 01 13 0002 00 01 00000104 01 00000000");
  tricked.pass_tls();
  CHECK(tricked->error().cause == Cause::out_of_order);
}

TEST_CASE("A client that insists on TLS is not talked down") {
  constexpr std::array tls{S::x509_plain};
  for (const char* offer :
       {"'RFB 003.003\n' 00000001", "'RFB 003.003\n' 00000100", "'RFB 003.008\n' 03 01 02 10",
        "'RFB 003.008\n' 01 13 0002 00 03 00000100 00000001 00000103"}) {
    Viewer viewer{{.security = tls, .password = "s3cret", .des = &des()}, nullptr};
    viewer.feed(offer);
    CAPTURE(offer);
    CHECK(viewer->error().cause == Cause::unsupported);
    CHECK(viewer->error().field == "security type");
    CHECK(as_text(viewer.output).find("s3cret") == std::string_view::npos);
  }
}

TEST_CASE("A client chooses by its own order, among the types that it can perform") {
  constexpr std::array order{S::vnc, S::none};
  for (DesCipher* cipher : {&des(), static_cast<DesCipher*>(nullptr)}) {
    Viewer viewer{{.security = order, .des = cipher}, nullptr};
    viewer.feed("'RFB 003.008\n' 03 05 01 02");
    CHECK(viewer.output.back() == (cipher != nullptr ? 2 : 1));
  }
}

TEST_CASE("A greeting that cannot be followed is an error that says why") {
  const auto to_server = [](std::string_view text, Version own = {}) {
    Host host{{.version = own, .security = no_login}, nullptr};
    host.feed(as_bytes(text));
    CHECK(host.output.size() == 12);
    return show(host->error());
  };
  CHECK(to_server("GET ") == "invalid value, ProtocolVersion, signature=1195725856");
  CHECK(to_server("RFB 003.00x\n") == "invalid value, ProtocolVersion, minor=-1");
  CHECK(to_server("RFB 003.008\r") == "invalid value, ProtocolVersion, line-end=13");
  CHECK(to_server("RFB 004.001\n") == "not supported, ProtocolVersion, major=4");
  CHECK(to_server("RFB 003.008\n", {3, 3}) == "not supported, ProtocolVersion, minor=8");

  Viewer viewer{{}, nullptr};
  viewer.feed("'RFB 000.000\n'");
  CHECK(show(viewer->error()) == "not supported, ProtocolVersion, major");
  CHECK(viewer.output.empty());
}

TEST_CASE("A refusal is one even if the server closes before giving its reason") {
  for (const char* refusal : {"00", "01 01 00000001"}) {
    Viewer viewer{{}, nullptr};
    viewer.feed("'RFB 003.008\n' " + std::string{refusal});
    CHECK(viewer->finish().error().cause == Cause::refused);
  }
}

TEST_CASE("What is shown of a login holds no password") {
  CHECK(show(Event{PlainLogin{"a", "s3cret"}}) == "PlainLogin username=61 password-length=6");
}

TEST_CASE("A client may speak on ServerInit, even under Tight security") {
  for (const S type : guarded) {
    CAPTURE(name_of(type));
    Host host{with_password(), nullptr};
    Viewer viewer{{{3, 8}, {&type, 1}, "ann", "s3cret!!", &des(), true, rgb565}, nullptr};
    viewer.on_event = [&](const Event& event) {
      CHECK(static_cast<bool>(viewer->request_update()) ==
            (std::holds_alternative<ServerInit>(event) || viewer->running()));
    };
    converse(viewer, host);
    const auto init = std::ranges::find(host.events(), "ClientInit shared=1");
    REQUIRE(host.events().end() - init == (type == S::tight ? 4 : 3));
    CHECK(init[1].starts_with("SetPixelFormat"));
    CHECK(init[2] == "FramebufferUpdateRequest incremental=1 x=0 y=0 width=8 height=8");
  }
}

TEST_CASE("An observer reads what was sent early before what came after it") {
  Watcher watcher{nullptr};
  watcher.feed(Side::server, "'RFB 003.003\n' 00000001 0001 0001 20180001 00ff*3 100800 00*7 96");
  watcher.feed(Side::client, "'RFB 003.003\n' 01 02 00 0001 fffffec7");
  CHECK(watcher.from(Side::server).back().ends_with("!not negotiated, EndOfContinuousUpdates"));
}
