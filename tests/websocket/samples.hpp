#pragma once

#include <algorithm>
#include <string>
#include <string_view>

#include "proto/adapters/openssl_websocket.hpp"
#include "proto/websocket.hpp"
#include "tests/catch.hpp"

namespace websocket_test {

using namespace proto;
using namespace proto::websocket;

inline std::string hex(std::string_view digits) {
  std::string bytes;
  while (!(digits = http::trim(digits)).empty()) {
    bytes += static_cast<char>(std::stoi(std::string{digits.substr(0, 2)}, nullptr, 16));
    digits.remove_prefix(2);
  }
  return bytes;
}

/// Real SHA-1, with the nonce and the mask of RFC 6455's examples for randomness.
class SampleCrypto final : public Crypto {
 public:
  bool sha1(Bytes input, Digest& digest) noexcept override { return real_.sha1(input, digest); }
  bool random(MutableBytes output) noexcept override {
    copy_bytes(as_bytes(output.size() == 4 ? "\x37\xfa\x21\x3d" : "the sample nonce"),
               output.data());
    return working;
  }

  bool working = true;

 private:
  adapters::OpenSslWebSocketCrypto real_;
};

inline SampleCrypto crypto;

// RFC 6455, section 1.2.
constexpr std::string_view rfc_request =
    "GET /chat HTTP/1.1\r\nHost: server.example.com\r\nUpgrade: websocket\r\n"
    "Connection: Upgrade\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"
    "Origin: http://example.com\r\nSec-WebSocket-Protocol: chat, superchat\r\n"
    "Sec-WebSocket-Version: 13\r\n\r\n";
constexpr std::string_view rfc_response =
    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\nSec-WebSocket-Protocol: chat\r\n\r\n";

inline std::string replaced(std::string_view text, std::string_view old, std::string_view with) {
  return std::string{text}.replace(text.find(old), old.size(), with);
}

/// Adds `event` to a transcript that does not show how payloads were cut into pieces.
inline void note(std::string& log, const Event& event) {
  match(
      event, [&](const http::Request& m) { log += "<request " + std::string{m.target} + ">"; },
      [&](const http::Response& m) { log += "<response " + std::to_string(m.status) + ">"; },
      [&](const Data& m) {
        if (m.begins_message()) log += "<" + std::string{name_of(m.type)} + " ";
        if (m.begins_message() && m.compressed) log += "compressed ";
        log += as_text(m.payload.data);
        if (m.ends_message()) log += ">";
      },
      [&](const Ping& m) { log += "<ping " + std::string{as_text(m.data)} + ">"; },
      [&](const Pong& m) { log += "<pong " + std::string{as_text(m.data)} + ">"; },
      [&](const Close& m) {
        log += "<close " + std::to_string(static_cast<int>(m.code)) + " " +
               std::string{m.reason.view()} + ">";
      });
}

template <class AnySession>
std::string take_output(AnySession& session) {
  std::string output{as_text(session.pending_output())};
  session.consume_output(output.size());
  return output;
}

struct Outcome {
  std::string events;
  std::string output;
  Error error;
  Stage stage = Stage::handshake;

  bool operator==(const Outcome&) const = default;
};

/// A server accepts whatever request comes, with the subprotocol `chat`.
template <class AnySession>
void feed(AnySession& session, std::string_view input, Outcome& outcome) {
  const std::string copy{input};  // So that a sanitizer sees any view that outlives the call.
  for (const Event& event : session.receive(as_bytes(copy))) {
    note(outcome.events, event);
    if constexpr (std::is_same_v<AnySession, Server>) {
      match(event, [&](const http::Request& m) { static_cast<void>(session.accept(m, "chat")); });
    }
  }
  outcome.output += take_output(session);
  outcome.error = session.error();
  outcome.stage = session.stage();
}

/// What copies of `start` make of `input`, which must not depend on where it is cut.
template <class AnySession>
Outcome run(const AnySession& start, std::string_view input) {
  const auto cut = [&](std::size_t first, std::size_t later) {
    AnySession session = start;
    Outcome outcome;
    feed(session, input.substr(0, first), outcome);
    for (std::size_t at = first; at < input.size(); at += later) {
      feed(session, input.substr(at, later), outcome);
    }
    return outcome;
  };
  Outcome whole = cut(input.size(), 1);
  CHECK(cut(0, 1) == whole);
  for (std::size_t offset = 0; offset < std::min<std::size_t>(input.size(), 1000); ++offset) {
    if (cut(offset, input.size()) != whole) FAIL("differs when cut at " << offset);
  }
  return whole;
}

inline Client waiting_client() {
  Client client{crypto};
  REQUIRE(client.send(UpgradeRequest{"server.example.com", "/chat", "chat, superchat"}));
  take_output(client);
  return client;
}

template <class AnySession>
AnySession opened(AnySession session, std::string_view head) {
  Outcome outcome;
  feed(session, head, outcome);
  REQUIRE(session.stage() == Stage::open);
  return session;
}

inline Server open_server(const Limits& limits = {}) {
  return opened(Server{crypto, {limits}}, rfc_request);
}
inline Client open_client() { return opened(waiting_client(), rfc_response); }

}  // namespace websocket_test
