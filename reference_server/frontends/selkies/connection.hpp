#pragma once

#include <functional>
#include <memory>
#include <utility>

#include "reference_server/frontends/selkies/shared.hpp"
#include "reference_server/frontends/selkies/socket_link.hpp"

namespace deskproto::selkies {

struct Arrival {
  Shared& shared;
  Tally& tally;
  std::unique_ptr<WebSocketStream> stream;
  std::unique_ptr<Ticket> ticket;
};

/// One WebSocket, and all that lasts as long as it does.
class Connection : protected SocketLink::Handler {
 public:
  virtual ~Connection() = default;

  /// `ended` must destroy the connection.
  void start(std::function<void()> ended) {
    ended_ = std::move(ended);
    socket_.start(*this);
    on_started();
  }

 protected:
  explicit Connection(Arrival arrival)
      : shared_{arrival.shared},
        socket_{std::move(arrival.stream), std::move(arrival.ticket), arrival.tally} {}

  virtual void on_started() {}

  Shared& shared() { return shared_; }
  SocketLink& socket() { return socket_; }

 private:
  void on_disconnected() final { std::exchange(ended_, nullptr)(); }

  Shared& shared_;
  SocketLink socket_;
  std::function<void()> ended_;
};

}  // namespace deskproto::selkies
