#include <array>

#include "tests/allocations.hpp"
#include "tests/websocket/samples.hpp"

using namespace websocket_test;
using deskproto::testing::allocations_in;

namespace {

/// Keeps OpenSSL's own allocations out of the count.
class BareCrypto final : public Crypto {
 public:
  bool sha1(Bytes input, Digest& digest) noexcept override {
    copy_bytes(input.first(digest.size()), digest.data());
    return true;
  }
  bool random(MutableBytes output) noexcept override {
    std::ranges::fill(output, 7);
    return true;
  }
};

}  // namespace

TEST_CASE("a whole conversation allocates nothing") {
  const std::string text(50'000, 't');
  static std::array<std::uint8_t, 60'000> buffer;
  std::size_t received = 0;
  std::size_t observed = 0;
  bool closed_cleanly = false;

  const std::size_t allocations = allocations_in([&] {
    BareCrypto bare;
    Server server{bare};
    Client client{bare};
    Observer observer{bare};
    const auto deliver = [&](Side from, auto& to, Bytes bytes) {
      for (const Observation& seen : observer.receive(from, bytes)) {
        match(seen.event, [&](const Data& m) { observed += m.payload.data.size(); });
      }
      for (const Event& event : to.receive(bytes)) {
        match(
            event, [&](const http::Request& m) { static_cast<void>(server.accept(m)); },
            [&](const Data& m) { received += m.payload.data.size(); });
      }
    };
    const auto exchange = [&] {
      deliver(Side::client, server, client.pending_output());
      client.consume_output(client.pending_output().size());
      deliver(Side::server, client, server.pending_output());
      server.consume_output(server.pending_output().size());
    };
    static_cast<void>(client.send(UpgradeRequest{"host"}));
    exchange();
    static_cast<void>(client.send(Ping{}));
    deliver(Side::client, server, *client.send(Outgoing{Opcode::text, as_bytes(text)}, buffer));
    deliver(Side::server, client, *server.send(Outgoing{Opcode::binary, as_bytes(text)}, buffer));
    static_cast<void>(client.send(Close{}));
    exchange();
    closed_cleanly = client.stage() == Stage::closed && !client.error() && !server.error();
  });

  CHECK(allocations == 0);
  CHECK(received == 2 * text.size());
  CHECK(observed == received);
  CHECK(closed_cleanly);
}
