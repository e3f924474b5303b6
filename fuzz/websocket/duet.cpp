// Our client and our server, driven by generated actions over wires that deliver when told to.

#include "fuzz/websocket/duet.hpp"

#include <string>

#include "fuzz/digest.hpp"
#include "fuzz/generator.hpp"
#include "proto/adapters/openssl_websocket.hpp"
#include "proto/websocket.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::websocket;

/// The real SHA-1, with the fuzzer's bytes for randomness so that a run can be repeated.
class ChosenCrypto final : public Crypto {
 public:
  explicit ChosenCrypto(Generator& choose) : choose_{choose}, failing_call_{choose.byte()} {}

  bool sha1(Bytes input, Digest& digest) noexcept override {
    return works() && adapters::OpenSslWebSocketCrypto{}.sha1(input, digest);
  }
  bool random(MutableBytes output) noexcept override {
    std::ranges::generate(output, [this] { return choose_.byte(); });
    return works();
  }
  bool has_failed() const { return failing_call_ > 0 && calls_ >= failing_call_; }

 private:
  bool works() { return ++calls_ != failing_call_; }

  Generator& choose_;
  int failing_call_;
  int calls_ = 0;
};

template <class Session>
struct End {
  void put(Bytes bytes) { wire.insert(wire.end(), bytes.begin(), bytes.end()); }
  void flush() {
    while (!session.pending_output().empty()) {
      put(session.pending_output());
      session.consume_output(session.pending_output().size());
    }
  }

  Session session;
  std::vector<std::uint8_t> wire;
  /// Payloads, with each message's type after its end.
  std::string sent;
  std::string received;
  InFlight<std::uint64_t> controls;
};

class Duet {
 public:
  explicit Duet(Generator& choose) : choose_{choose}, crypto_{choose} {}

  void act() {
    switch (choose_.below(5)) {
      case 0: return request();
      case 1: return deliver(client_, server_, choose_.count());
      case 2: return deliver(server_, client_, choose_.count());
      case 3: return send(client_);
      default: return send(server_);
    }
  }

  void finish() {
    settle();
    for (const Error& error : {client_.session.error(), server_.session.error()}) {
      if (error && error.cause != Cause::refused && !crypto_.has_failed()) {
        fail(std::string{"one end rejects the other: "}.append(error.field));
      }
    }
    require(
        client_.sent.starts_with(server_.received) && server_.sent.starts_with(client_.received),
        "a message changed");
    if (client_.session.stage() != Stage::open || server_.session.stage() != Stage::open) return;
    require(client_.sent == server_.received && server_.sent == client_.received &&
                client_.controls.empty() && server_.controls.empty(),
            "a message was lost");
    require(crypto_.has_failed() || (observer_.upgraded() && !observer_.error(Side::client) &&
                                     !observer_.error(Side::server)),
            "the observer objects");
  }

 private:
  std::string_view text_or(std::string_view usual) {
    return choose_.flag() ? choose_.text() : usual;
  }

  /// Its name is none of those that the sessions write themselves.
  std::array<http::Header, 1> some_header() {
    return {{{choose_.seldom() ? "X Y" : "X", choose_.text()}}};
  }

  void request() {
    const auto headers = some_header();
    const UpgradeRequest message{text_or("host"), text_or("/"), text_or("a, binary"), headers};
    if (client_.session.send(message)) settle();
  }

  void answer(const http::Request& request) {
    const auto headers = some_header();
    const Result<void> status =
        choose_.seldom()
            ? server_.session.refuse(200 + static_cast<int>(choose_.count(900)), headers)
            : server_.session.accept(request, text_or("binary"), headers);
    if (!status) static_cast<void>(server_.session.refuse(status_for(status.error())));
  }

  template <class From, class To>
  void deliver(End<From>& from, End<To>& to, std::size_t most = SIZE_MAX) {
    from.flush();
    const auto end = from.wire.begin() + std::ssize(up_to(from.wire, most));
    const std::vector<std::uint8_t> bytes{from.wire.begin(), end};
    from.wire.erase(from.wire.begin(), end);
    const Side side = std::is_same_v<From, Client> ? Side::client : Side::server;
    for ([[maybe_unused]] const Observation& seen : observer_.receive(side, bytes)) {
    }
    for (const Event& event : to.session.receive(bytes)) {
      from.controls.seen(std::visit([](const auto& m) { return digest_of(m); }, event));
      match(
          event, [&](const http::Request& m) { answer(m); },
          [&](const Data& m) {
            to.received += as_text(m.payload.data);
            if (m.ends_message()) to.received += name_of(m.type);
          });
    }
  }

  void settle() {
    deliver(client_, server_);
    deliver(server_, client_);
    deliver(client_, server_);
  }

  template <class Session>
  void send(End<Session>& end) {
    if (choose_.flag()) {
      return choose_.make_one_of<Ping, Pong, Close>([&](const auto& message) {
        for (int left = choose_.seldom() ? 40 : 1; left > 0; --left) {
          if (end.session.send(message)) end.controls.sent(digest_of(message));
        }
      });
    }
    const Outgoing message{choose_.one_of(std::array{Opcode::binary, Opcode::text, Opcode::ping}),
                           choose_.bytes(choose_.count(70'000)), !choose_.flag()};
    const MutableBytes room = choose_.room(message.payload.size() + 200);
    Bytes apart;
    const auto written = [&] {
      if constexpr (std::is_same_v<Session, Server>) {
        if (choose_.flag()) {
          apart = message.payload;
          return end.session.send_header(message, room);
        }
      }
      return end.session.send(message, room);
    }();
    if (!written) return;
    end.put(*written);
    end.put(apart);
    end.sent += as_text(message.payload);
    if (message.fin) end.sent += name_of(message.type);
  }

  Generator& choose_;
  ChosenCrypto crypto_;
  End<Client> client_{Client{crypto_}};
  End<Server> server_{Server{crypto_}};
  Observer observer_{crypto_};
};

}  // namespace

void websocket_duet(Bytes input) {
  Generator choose{input};
  Duet ends{choose};
  for (int left = 40; left > 0 && !choose.exhausted(); --left) ends.act();
  ends.finish();
}

}  // namespace deskproto::fuzz
