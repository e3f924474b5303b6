// Input: a byte that says how to cut the rest, and then what the peer sends. The observer gets the
// rest as both sides' streams, divided at its first "HTTP/1.1 ".

#include <algorithm>
#include <array>

#include "fuzz/target.hpp"
#include "fuzz/websocket/duet.hpp"
#include "proto/websocket.hpp"
#include "tests/allocations.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::websocket;

/// Every digest is zero, so that one Sec-WebSocket-Accept suits any key.
class FixedCrypto final : public Crypto {
 public:
  bool sha1(Bytes /*input*/, Digest& digest) noexcept override {
    digest = {};
    return true;
  }
  bool random(MutableBytes output) noexcept override {
    std::ranges::fill(output, 0x5A);
    return true;
  }
};

FixedCrypto crypto;
constexpr Limits limits{
    .head_bytes = 1024, .client_message_bytes = 2000, .server_message_bytes = 2000};

/// A digest of events, in which the cutting of payloads does not show.
struct Transcript {
  void add(Bytes bytes) {
    for (const std::uint8_t byte : bytes) hash = hash * 1'000'003 + byte;
  }
  void add(std::string_view text) { add(as_bytes(text)); }

  void add(const Event& event) {
    match(
        event, [&](const http::Request& m) { add(m.target); },
        [&](const http::Response& m) { add(m.reason); }, [&](const Data& m) { add_data(m); },
        [&](const Ping& m) { add(m.data); }, [&](const Pong& m) { add(m.data); },
        [&](const Close& m) { add(m.reason.bytes()); });
    if (!std::holds_alternative<Data>(event)) hash = hash * 31 + event.index();
  }

  void add_data(const Data& m) {
    if (m.begins_message()) add(name_of(m.type));
    add(m.payload.data);
    if (m.ends_message()) add("end");
    require(m.payload.total <= limits.client_message_bytes, "a frame is over the limit");
  }

  bool operator==(const Transcript&) const = default;

  std::uint64_t hash = 0;
  std::array<Error, 2> errors{};
};

/// Runs `session` on the input, and `peer` on what the session answers.
template <class AnySession, class Peer>
Transcript converse(AnySession& session, Peer& peer, Bytes input, std::uint8_t seed) {
  const auto deliver = [](auto& to, Bytes bytes, auto on_event) {
    for (const Event& event : to.receive(bytes)) {
      if constexpr (requires { to.refuse(400); }) {
        match(event, [&](const http::Request& m) { static_cast<void>(to.accept(m, "binary")); });
      }
      on_event(event);
    }
  };
  const auto answer = [&] {
    deliver(peer, session.pending_output(), [](const Event&) {});
    session.consume_output(session.pending_output().size());
    peer.consume_output(peer.pending_output().size());
    const Cause cause = peer.error().cause;
    require(cause == Cause::none || cause == Cause::refused,
            "the session wrote what the other role cannot read");
  };
  Transcript transcript;
  for_each_cut(input, seed, [&](Bytes piece) {
    const std::size_t allocations = testing::allocations_in([&] {
      answer();
      deliver(session, piece, [&](const Event& event) { transcript.add(event); });
      answer();
    });
    require(allocations == 0, "a session allocated");
  });
  require(!session.error() || session.stage() == Stage::closed, "a failed session is not closed");
  static_cast<void>(session.finish());
  transcript.errors[0] = session.error();
  return transcript;
}

Transcript observe(Bytes input, std::uint8_t seed) {
  const std::size_t split = std::min(as_text(input).find("HTTP/1.1 "), input.size());
  Observer observer{crypto, {limits}};
  Transcript transcript;
  for (const Side side : {Side::client, Side::server}) {
    const Bytes stream = side == Side::client ? input.first(split) : input.subspan(split);
    for_each_cut(stream, seed, [&](Bytes piece) {
      for (const Observation& seen : observer.receive(side, piece)) transcript.add(seen.event);
    });
    static_cast<void>(observer.finish(side));
    transcript.errors[static_cast<std::size_t>(side)] = observer.error(side);
  }
  return transcript;
}

Transcript transcribe(Bytes input, std::uint8_t seed) {
  if (variant() == "observer") return observe(input, seed);
  Server server{crypto, {limits}};
  Client client{crypto, {limits}};
  require(static_cast<bool>(client.send(UpgradeRequest{"host", "/", "binary"})), "no request");
  if (variant() == "client") return converse(client, server, input, seed);
  return converse(server, client, input, seed);
}

/// Masking and checking UTF-8 go a word at a time where they can.
void compare_paths(Bytes input, std::uint8_t offset) {
  const MaskKey key{0x12, 0x34, 0x56, offset};
  std::vector<std::uint8_t> masked(input.size());
  apply_mask(input, masked.data(), key, offset);
  for (std::size_t i = 0; i < input.size(); ++i) {
    require(masked[i] == (input[i] ^ key[(offset + i) % 4]), "the paths mask differently");
  }
  Utf8Validator stepwise;
  std::size_t valid = 0;
  while (valid < input.size() && stepwise.accept(input[valid])) ++valid;
  require(Utf8Validator{}.accept(input) == valid, "the paths judge UTF-8 differently");
}

}  // namespace

void run(Bytes input) {
  if (variant() == "duet") return websocket_duet(input);
  const std::uint8_t seed = take_byte(input);
  if (variant() == "paths") return compare_paths(input, seed);
  require(transcribe(input, 0) == transcribe(input, seed), "the cut changed the events");
}

}  // namespace deskproto::fuzz
