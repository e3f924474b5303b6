#include <array>

#include "tests/websocket/samples.hpp"

using namespace websocket_test;

namespace {

// Recorded from Chromium 156, which sent a text, two binary messages and a Close.
constexpr std::string_view chromium_request =
    "GET /websockify HTTP/1.1\r\nHost: 127.0.0.1:33581\r\nConnection: Upgrade\r\n"
    "Pragma: no-cache\r\nCache-Control: no-cache\r\nUser-Agent: Mozilla/5.0 (X11; Linux x86_64) "
    "AppleWebKit/537.36 (KHTML, like Gecko) HeadlessChrome/156.0.0.0 Safari/537.36\r\n"
    "Upgrade: websocket\r\nOrigin: http://127.0.0.1:42527\r\nSec-WebSocket-Version: 13\r\n"
    "Accept-Encoding: gzip, deflate, br, zstd\r\nAccept-Language: en-US,en;q=0.9\r\n"
    "Sec-WebSocket-Key: wtGfwJ3aYuTDE4dMjYCJkg==\r\n"
    "Sec-WebSocket-Extensions: permessage-deflate; client_max_window_bits\r\n"
    "Sec-WebSocket-Protocol: binary\r\n\r\n";

std::string chromium_frames() {
  std::string frames = hex("8187657c2429220ee795a6e341 828387ec1becd5aa59 82fe0082410bff2f");
  for (int i = 0; i < 32; ++i) frames += hex("460cf828");
  return frames + hex("460c 888652f604a9511e60c63c93");
}

constexpr http::Request parsed(std::string_view head) {
  return *http::HeadParser<http::Request>{}.parse(head);
}

std::string observe(Observer& observer, Side from, std::string_view input) {
  std::string log;
  for (const char& byte : input) {
    for (const Observation& seen : observer.receive(from, as_bytes({&byte, 1}))) {
      note(log, seen.event);
    }
  }
  return log;
}

}  // namespace

TEST_CASE("a server gives the answer in RFC 6455") {
  CHECK(run(Server{crypto}, rfc_request) ==
        Outcome{"<request /chat>", std::string{rfc_response}, {}, Stage::open});
}

TEST_CASE("a server follows Chromium") {
  const Outcome outcome = run(Server{crypto}, std::string{chromium_request} + chromium_frames());
  CHECK(outcome.events == "<request /websockify><text Grüße><binary RFB><binary " +
                              std::string(130, '\7') + "><close 1000 done>");
  CHECK(outcome.output ==
        "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
        "Sec-WebSocket-Accept: Y1MVax3kLo+1Tjr4cbnBRpdCQvw=\r\n\r\n" +
            hex("88 02 03e8"));
}

TEST_CASE("a server takes every spelling of an upgrade") {
  const auto [old, with] = GENERATE(table<std::string, std::string>({
      {"Connection: Upgrade", "connection: keep-alive, Upgrade"},
      {"Connection: Upgrade", "Connection: keep-alive\r\nConnection:upgrade\t"},
      {"Upgrade: websocket", "UPGRADE: WebSocket"},
      {"chat, superchat", "other\r\nsec-websocket-protocol: ,chat"},
      {"GET", "\r\nGET"},
      {"13\r\n\r\n", "13\n\n"},
  }));
  CHECK(run(Server{crypto}, replaced(rfc_request, old, with)).output == rfc_response);
}

TEST_CASE("a server refuses a bad upgrade, and names the fault") {
  const auto [old, with, field, status] =
      GENERATE(table<std::string, std::string, std::string, std::string>({
          {"GET", "POST", "method", "400"},
          {"GET", "G(T", "method", "400"},
          {"GET", "\x16\x03", "character", "400"},
          {"/chat", "", "target", "400"},
          {"HTTP/1.1", "HTTP/1.0", "HTTP version", "400"},
          {"HTTP/1.1", "HTTP/2.0", "HTTP version", "400"},
          {"Host:", "Hast:", "Host", "400"},
          {"Origin:", "Host:", "Host", "400"},
          {"Host:", "Host :", "header name", "400"},
          {"Origin:", " Origin:", "header name", "400"},
          {"example", "exa\rmple", "character", "400"},
          {"Connection: Upgrade", "Connection: Upgraded", "Connection", "400"},
          {"ZQ==", "ZQ=", "Sec-WebSocket-Key", "400"},
          {"ZQ==", "ZQQ=", "Sec-WebSocket-Key", "400"},
          {"websocket", "h2c", "Upgrade", "426"},
          {": 13", ": 8", "Sec-WebSocket-Version", "426"},
          {"/chat", std::string(16 * 1024, '/'), "size", "431"},
      }));
  CAPTURE(with);
  const Outcome outcome = run(Server{crypto}, replaced(rfc_request, old, with));
  CHECK(outcome.error.field == field);
  CHECK(outcome.stage == Stage::closed);
  CHECK(outcome.output.starts_with("HTTP/1.1 " + status));
  CHECK((outcome.output.find("Version: 13") != std::string::npos) == (status == "426"));
}

TEST_CASE("a head of exactly the limit is read") {
  const std::string target(http::default_head_limit - rfc_request.size() + 5, '/');
  CHECK(run(Server{crypto}, replaced(rfc_request, "/chat", target)).stage == Stage::open);
}

TEST_CASE("frames wait for a verdict that comes later") {
  Server server{crypto};
  const std::string input = std::string{rfc_request} + hex("81 85 37fa213d 7f9f4d5158");
  Outcome outcome;
  for (const Event& event : server.receive(as_bytes(input))) note(outcome.events, event);
  CHECK(outcome.events == "<request /chat>");
  REQUIRE(server.accept(parsed(rfc_request)));
  feed(server, {}, outcome);
  CHECK(outcome.events == "<request /chat><text Hello>");
  CHECK(server.refuse(403).error().cause == Cause::out_of_order);
}

TEST_CASE("a client asks as RFC 6455 does, and no value can add a header") {
  Client client{crypto};
  const std::array<http::Header, 1> injected{{{"Origin", "a\r\nCookie: b"}}};
  CHECK(client.send(UpgradeRequest{"h", "/", {}, injected}).error().field == "header value");
  CHECK(client.send(UpgradeRequest{" "}).error().field == "Host");
  CHECK(client.send(UpgradeRequest{"h", "/a b"}).error().field == "target");
  REQUIRE(client.send(UpgradeRequest{"server.example.com", "/chat", "chat"}));
  CHECK(take_output(client) ==
        "GET /chat HTTP/1.1\r\nHost: server.example.com\r\nUpgrade: websocket\r\n"
        "Connection: Upgrade\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"
        "Sec-WebSocket-Version: 13\r\nSec-WebSocket-Protocol: chat\r\n\r\n");
  CHECK(run(client, std::string{rfc_response} + hex("82 01 41")).events ==
        "<response 101><binary A>");
}

TEST_CASE("a client fails on a wrong answer") {
  const auto [old, with, cause, field] =
      GENERATE(table<std::string, std::string, Cause, std::string>({
          {"101 Switching Protocols", "401", Cause::refused, "status"},
          {"101", "1x1", Cause::invalid_value, "status"},
          {"HTTP/1.1", "RFB 003.008\n", Cause::invalid_value, "HTTP version"},
          {"s3p", "S3p", Cause::invalid_value, "Sec-WebSocket-Accept"},
          {"websocket", "h2c", Cause::invalid_value, "Upgrade"},
          {": Upgrade", ": close", Cause::invalid_value, "Connection"},
          {"chat", "Chat", Cause::not_negotiated, "Sec-WebSocket-Protocol"},
          {"-Protocol", "-Extensions", Cause::not_negotiated, "Sec-WebSocket-Extensions"},
      }));
  const Outcome outcome = run(waiting_client(), replaced(rfc_response, old, with) + hex("89 00"));
  CHECK(outcome.error.cause == cause);
  CHECK(outcome.error.field == field);
  CHECK(outcome.stage == Stage::closed);
  CHECK(outcome.output.empty());
}

TEST_CASE("an observer follows both directions") {
  Observer observer{crypto};
  CHECK(observe(observer, Side::client, rfc_request) == "<request /chat>");

  SECTION("past a fault in one of them") {
    CHECK(observe(observer, Side::server, rfc_response) == "<response 101>");
    CHECK(observe(observer, Side::client, hex("81 85 37fa213d 7f9f4d5158  c1 80 00000000")) ==
          "<text Hello>");
    CHECK(observer.error(Side::client).field == "reserved bits");
    CHECK(observe(observer, Side::server, hex("88 02 03ea")) == "<close 1002 >");
    CHECK(!observer.error(Side::server));
  }
  SECTION("and marks what an extension has compressed") {
    observe(observer, Side::server,
            replaced(rfc_response, "Protocol: chat", "Extensions: permessage-deflate"));
    // RFC 7692, 7.2.3.1.
    CHECK(observe(observer, Side::server, hex("c1 07 f248cdc9c90700")) ==
          "<text compressed " + hex("f248cdc9c90700") + ">");
  }
  SECTION("up to a refusal") {
    CHECK(observe(observer, Side::server, "HTTP/1.1 403 No\r\n\r\nbody") == "<response 403>");
    CHECK(observer.error(Side::server) == Error{Cause::refused, "HttpResponse", "status", 403});
    CHECK(!observer.upgraded());
  }
}

TEST_CASE("an observer says where each head and frame starts, however they are cut") {
  const std::string stream = std::string{rfc_response} + hex("81 01 61  89 00  82 01 62");
  const std::size_t cut = GENERATE(1U, 2U, 1000U);
  Observer observer{crypto};
  observe(observer, Side::client, rfc_request);
  std::vector<std::uint64_t> offsets;
  for (std::size_t at = 0; at < stream.size(); at += cut) {
    const Bytes piece = up_to(as_bytes(stream).subspan(at), cut);
    for (const Observation& seen : observer.receive(Side::server, piece)) {
      CHECK(seen.from == Side::server);
      offsets.push_back(seen.offset);
    }
  }
  const std::uint64_t head = rfc_response.size();
  CHECK(offsets == std::vector<std::uint64_t>{0, head, head + 3, head + 5});
}

TEST_CASE("an observer reads a longer head into the buffer that it is given") {
  const std::string request =
      replaced(rfc_request, "Host:", "Cookie: " + std::string(20'000, 'c') + "\r\nHost:");
  std::vector<std::uint8_t> buffer(32'000);
  Observer cramped{crypto, {.limits = {.head_bytes = 32'000}}};
  CHECK(observe(cramped, Side::client, request).empty());
  CHECK(cramped.error(Side::client).cause == Cause::no_room);
  Observer roomy{crypto, {.limits = {.head_bytes = 32'000}, .client_buffer = buffer}};
  CHECK(observe(roomy, Side::client, request) == "<request /chat>");
}

TEST_CASE("a request's path, query, cookies and token are found") {
  constexpr http::Request request = parsed(
      "GET http://h/a/b?mytoken=1&token=a%2Fb&token=2 HTTP/1.1\r\nCookie: a=1\r\n"
      "cookie: xtoken=2; token=\"c=d\"\r\nAuthorization: bearer  e f\r\n\r\n");
  STATIC_REQUIRE(request.path() == "/a/b");
  CHECK(http::query_parameter(request, "token") == "a%2Fb");
  CHECK(!http::query_parameter(request, "toke"));
  CHECK(http::cookie(request, "token") == "c=d");
  CHECK(http::bearer_token(request) == "e f");
  CHECK(!http::bearer_token(parsed(rfc_request)));

  std::array<std::uint8_t, 32> buffer{};
  CHECK(as_text(*http::percent_decode("%41%2f+%zz%c3%BC%4", buffer)) == "A/+%zzü%4");
  CHECK(as_text(*http::percent_encode("a-~ ;%ü", buffer)) == "a-~%20%3B%25%C3%BC");
}
