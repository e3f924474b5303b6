#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

#include "proto/rfb/client.hpp"
#include "proto/rfb/server.hpp"

namespace deskproto::bench {

/// Gives `bytes` to a session as a socket would, and returns the count of events.
inline std::size_t deliver(auto& session, proto::Bytes bytes, std::size_t read_size = 65536) {
  std::size_t events = 0;
  while (!bytes.empty()) {
    const proto::Bytes piece = proto::up_to(bytes, read_size);
    for ([[maybe_unused]] const auto& event : session.receive(piece)) ++events;
    bytes = bytes.subspan(piece.size());
  }
  return events;
}

template <class M>
void append(std::vector<std::uint8_t>& stream, const M& message) {
  const std::size_t size = proto::wire::size_of(message);
  stream.resize(stream.size() + size);
  static_cast<void>(proto::wire::serialise(message, proto::MutableBytes{stream}.last(size)));
}

/// A client and a server that have been through the handshake.
struct Joined {
  Joined(proto::Size size, const proto::rfb::ClientConfig& config)
      : client{std::make_unique<proto::rfb::Client>(config)},
        server{std::make_unique<proto::rfb::Server>(
            proto::rfb::ServerConfig{.security = proto::rfb::unencrypted_security, .size = size})} {
    settle();
  }

  void settle() const {
    while (!server->pending_output().empty() || !client->pending_output().empty()) {
      deliver(*client, server->pending_output());
      server->consume_output(server->pending_output().size());
      deliver(*server, client->pending_output());
      client->consume_output(client->pending_output().size());
    }
  }

  std::unique_ptr<proto::rfb::Client> client;
  std::unique_ptr<proto::rfb::Server> server;
};

}  // namespace deskproto::bench
