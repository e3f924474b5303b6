#pragma once

// Two RDP sessions that talk in memory, for the tests and the fuzzers.

#include <functional>
#include <string>
#include <vector>

#include "tests/rdp/transcript.hpp"

namespace deskproto::testing {

/// Its TLS does nothing, but shows each side a key.
struct RdpPair {
  using Buffer = std::vector<std::uint8_t>;
  using Lines = std::vector<std::string>;

  RdpPair(const proto::rdp::ServerConfig& settings, const proto::rdp::ClientConfig& wishes)
      : server{settings}, client{wishes} {}

  void talk() {
    while (!client.pending_output().empty() || !server.pending_output().empty()) {
      pass(client, server, at_server, server_key);
      pass(server, client, at_client, key_seen_by_client);
    }
  }

  void pass(auto& from, auto& to, Lines& heard, const Buffer& key) {
    Buffer bytes{from.pending_output().begin(), from.pending_output().end()};
    from.consume_output(bytes.size());
    if (meddle && !bytes.empty()) meddle(bytes);
    bool starts_tls = false;
    for (const proto::rdp::Event& event : to.receive(bytes)) {
      starts_tls |= std::holds_alternative<proto::rdp::StartTls>(event);
      heard.push_back(line_of(event));
    }
    if (starts_tls) to.tls_established(key);
  }

  proto::rdp::Server server;
  proto::rdp::Client client;
  Buffer server_key{1, 2, 3}, key_seen_by_client{1, 2, 3};
  std::function<void(Buffer&)> meddle;  ///< Gets each flight of either side on its way.
  Lines at_server, at_client;
};

}  // namespace deskproto::testing
