#include <fmt/format.h>

#include <optional>

#include "reference_server/transports/http/server.hpp"
#include "support/tls.hpp"
#include "support/websocket_client.hpp"
#include "tests/support/scratch.hpp"

using namespace deskproto;
using namespace deskproto::server;
using namespace std::literals;
using proto::as_bytes;
using proto::websocket::CloseCode;

namespace {

constexpr auto patience = 60s;

struct Certificate {
  Certificate() {
    const std::string command = fmt::format(
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1 -out '{}' -keyout '{}' 2>/dev/null",
        file, key);
    REQUIRE(std::system(command.c_str()) == 0);  // NOLINT(bugprone-command-processor)
  }

  Scratch scratch;
  std::string file = scratch.path("certificate.pem");
  std::string key = scratch.path("key.pem");
};

const Certificate& certificate() {
  static const Certificate made;
  return made;
}

std::shared_ptr<TlsContext> server_tls() {
  return TlsContext::server(certificate().file, certificate().key);
}

struct End final : Stream::Handler {
  void take(std::unique_ptr<Stream> connected) {
    stream = std::move(connected);
    reason.reset();
    stream->start(*this);
  }
  void on_data(proto::Bytes bytes) override {
    received += proto::as_text(bytes);
    if (after_data) after_data();
  }
  void on_drained() override { ++drains; }
  void on_closed(std::string_view why) override {
    CHECK(!reason);
    reason = why;
  }

  std::unique_ptr<Stream> stream;
  std::string received;
  std::optional<std::string> reason;
  std::function<void()> after_data;
  int drains = 0;
};

enum class Kind { tcp, tls, ws, wss };

/// A TCP port and an HTTP port, whose next connection becomes `server`.
struct Link {
  explicit Link(http::Settings settings = {}) : web{loop, limits, throttle, local(settings)} {
    web.add_websocket("/ws", http::Access::token,
                      [this](http::Upgrade upgrade) { server.take(std::move(upgrade.stream)); });
  }

  explicit Link(Kind kind) : Link{{.tls = kind == Kind::wss ? server_tls() : nullptr}} {
    client.take(kind >= Kind::ws ? connect_websocket_and_wait(
                                       loop, url(kind == Kind::wss ? "wss" : "ws"),
                                       {.ca_file = certificate().file, .timeout = patience})
                                 : connect_and_wait(loop, listener.endpoint(), patience));
    until([&] { return server.stream != nullptr; });
    if (kind == Kind::tls) {
      server.stream->start_tls(server_tls()->open(), nullptr);
      client.stream->start_tls(TlsContext::client({"127.0.0.1", certificate().file})->open(),
                               nullptr);
    }
  }

  static http::Settings local(http::Settings& settings) {
    settings.address = {"127.0.0.1", 0};
    return settings;
  }
  WebSocketUrl url(std::string_view scheme, std::string_view path = "/ws") const {
    return WebSocketUrl::parse(fmt::format("{}://{}{}", scheme, web.endpoint().to_string(), path));
  }
  void until(const std::function<bool()>& done) {
    REQUIRE(loop.run_until(done, Clock::now() + patience));
  }
  /// Time for what must not happen to show itself.
  void idle() {
    loop.run_until([] { return false; }, Clock::now() + 50ms);
  }
  void connect_bare() { client.take(connect_and_wait(loop, web.endpoint(), patience)); }

  EventLoop loop;
  ConnectionLimits limits{loop};
  LoginThrottle throttle;
  End server;
  End client;
  Listener listener{
      loop, {"127.0.0.1", 0}, [this](auto stream) { server.take(std::move(stream)); }};
  http::Server web;
};

std::string pattern(std::size_t size) {
  std::string text(size, '\0');
  for (std::size_t i = 0; i < size; ++i) text[i] = static_cast<char>(i % 253);
  return text;
}

const std::string upgrade_request =
    "GET /ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n\r\n";

}  // namespace

TEST_CASE("every kind of stream keeps the contract") {
  const Kind kind = GENERATE(Kind::tcp, Kind::tls, Kind::ws, Kind::wss);
  CAPTURE(kind);
  Link link{kind};
  const bool server_writes = GENERATE(true, false);
  End& writer = server_writes ? link.server : link.client;
  End& reader = server_writes ? link.client : link.server;
  const auto large = std::make_shared<std::string>(pattern(3'000'000));
  CHECK(writer.stream->encrypted() == (kind == Kind::tls || kind == Kind::wss));

  SECTION("all that was written arrives in order before the close") {
    writer.stream->write(as_bytes("a"));
    writer.stream->write_joined(as_bytes("b"), as_bytes(*large), large);
    writer.stream->write(as_bytes("c"));
    link.until([&] { return !reader.received.empty(); });
    writer.stream->close();
    writer.stream->write(as_bytes("too late"));
    link.until([&] { return reader.reason && writer.reason; });
    CHECK((reader.received == "ab" + *large + "c"));
    CHECK(reader.reason->empty());
    CHECK(writer.reason->empty());
    CHECK(large.use_count() == 1);
  }
  SECTION("a paused reader gets nothing, and holds the writer back") {
    reader.after_data = [&] { reader.stream->pause_reading(true); };
    writer.stream->write(as_bytes("a"));
    link.until([&] { return reader.received == "a"; });
    std::size_t total = 1;
    for (; writer.stream->unsent() == 0; total += large->size()) {
      writer.stream->write(as_bytes(*large));
    }
    link.idle();
    CHECK(reader.received.size() == 1);
    reader.after_data = nullptr;
    reader.stream->pause_reading(false);
    link.until([&] { return reader.received.size() == total && writer.drains > 0; });
    CHECK(writer.stream->unsent() == 0);
  }
  SECTION("a handler may destroy its stream") {
    reader.after_data = [&] { reader.stream.reset(); };
    writer.stream->write(as_bytes(*large));
    link.until([&] { return writer.reason.has_value(); });
    CHECK(!reader.reason);
  }
}

TEST_CASE("a WebSocket's close carries its reason, cut to fit between characters") {
  Link link{Kind::ws};
  std::string reason;
  for (int i = 0; i < 100; ++i) reason += "é";
  static_cast<WebSocketStream&>(*link.server.stream).close(CloseCode::internal_error, reason);
  link.until([&] { return link.client.reason.has_value(); });
  CHECK(link.client.reason ==
        "the peer closed the WebSocket with code 1011: " + reason.substr(0, 122));
}

TEST_CASE("a WebSocket carries whole messages, and never text that is not UTF-8") {
  using proto::websocket::Opcode;
  struct Reader final : WebSocketStream::MessageHandler {
    void on_message(Opcode type, proto::Bytes payload) override {
      log += fmt::format("{} {}, ", name_of(type), payload.size());
    }
    void on_closed(std::string_view reason) override { log += reason; }
    std::string log;
  } reader;
  Link link{Kind::ws};
  static_cast<WebSocketStream&>(*link.client.stream).start_messages(reader);
  auto& writer = static_cast<WebSocketStream&>(*link.server.stream);
  writer.write_message(Opcode::text, as_bytes("é"), nullptr);
  writer.write_message(Opcode::binary, as_bytes(pattern(1'000'000)), nullptr);
  writer.write_message(Opcode::text, {}, nullptr);
  writer.write_message(Opcode::text, as_bytes("\xff"), nullptr);
  link.until([&] { return link.server.reason && reader.log.ends_with("value"); });
  CHECK(reader.log ==
        "text 2, binary 1000000, text 0, the peer closed the WebSocket with code 1011: "
        "WebSocketData: UTF-8: invalid value");
}

TEST_CASE("an idle WebSocket is pinged, and frames sent with the request are kept") {
  Link link{{.ping_interval = 5ms}};
  link.connect_bare();
  link.client.stream->write(as_bytes(upgrade_request + "\x82\x82\0\0\0\0hi"s));
  link.until([&] { return link.client.received.find("\r\n\x89\0\x89\0"s) != std::string::npos; });
  link.until([&] { return link.server.received == "hi"; });
}

TEST_CASE("pings from a peer that never reads do not pile up") {
  Link link;
  link.connect_bare();
  link.client.stream->pause_reading(true);
  std::string flood = upgrade_request;
  for (int i = 0; i < 100'000; ++i) flood += "\x89\xfd\0\0\0\0"s + std::string(125, 'p');
  link.client.stream->write(as_bytes(flood + "\x82\x81\0\0\0\0!"s));
  link.until([&] { return link.server.received == "!"; });
  CHECK(link.server.stream->unsent() <= 8192);
}

TEST_CASE("a head that never ends is closed") {
  Link link{{.head_time = 5ms}};
  link.connect_bare();
  link.client.stream->write(as_bytes("GET /health HTTP/1.1\r\n"));
  link.until([&] { return link.client.reason.has_value(); });
  CHECK(link.client.received.empty());
}

TEST_CASE("a failed WebSocket connection names its cause") {
  Link link{{.tokens = http::Tokens{"right"}, .tls = server_tls()}};
  const auto failure = [&](const WebSocketUrl& url, const WebSocketOptions& options) {
    return failure_of([&] { connect_websocket_and_wait(link.loop, url, options); });
  };
  const std::string& ca = certificate().file;
  CHECK(failure(link.url("wss"), {.token = "right", .ca_file = ca}).empty());
  CHECK(failure(link.url("wss", "/ws?token=right"), {.verify_certificate = false}).empty());
  CHECK_MENTIONS(failure(link.url("wss"), {.token = "right"}), "certificate is not trusted");
  CHECK_MENTIONS(failure(link.url("wss"), {.ca_file = ca}), "401 Unauthorized; give the right");
  CHECK_MENTIONS(failure(link.url("wss", "/no"), {.token = "right", .ca_file = ca}), "404");
  CHECK_MENTIONS(failure(link.url("wss"), {.origin = "https://other.test", .ca_file = ca}), "403");
  CHECK_MENTIONS(failure(link.url("ws"), {}), "check the scheme");
  CHECK_MENTIONS(failure(link.url("ws"), {.token = "a\r\nb"}), "control characters");

  WebSocketUrl other_name = link.url("wss");
  other_name.endpoint.host = "localhost";
  CHECK_MENTIONS(failure(other_name, {.ca_file = ca}), "hostname mismatch");
  CHECK_MENTIONS(failure({.endpoint = link.listener.endpoint()}, {.timeout = 20ms}), "no answer");
}

TEST_CASE("a port or a certificate that cannot be used is explained") {
  EventLoop loop;
  std::optional<Listener> first{std::in_place, loop, Endpoint{"127.0.0.1", 0}, nullptr};
  const Endpoint taken = first->endpoint();
  CHECK_MENTIONS(failure_of([&] { const Listener second{loop, taken, nullptr}; }), "in use");
  first.reset();
  CHECK_MENTIONS(failure_of([&] { connect_and_wait(loop, taken, patience); }), "refused");

  const Certificate other;
  CHECK_MENTIONS(failure_of([&] { TlsContext::server(certificate().file, other.key); }),
                 "does not belong");
  CHECK_MENTIONS(failure_of([&] { TlsContext::server(other.file, other.file); }), "PEM key");
}
