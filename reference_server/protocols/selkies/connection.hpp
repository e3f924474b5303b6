#pragma once

#include <functional>
#include <memory>
#include <string>
#include <utility>

#include "reference_server/protocols/selkies/shared.hpp"
#include "reference_server/protocols/selkies/socket_link.hpp"

namespace deskproto::server::selkies {

struct Arrival {
  Shared& shared;
  Tally& tally;
  std::unique_ptr<WebSocketStream> stream;
  std::unique_ptr<Ticket> ticket;
  std::string tab;  ///< The browser tab that it comes from, if it says.
};

/// One WebSocket, and all that lasts as long as it does.
class Connection : protected SocketLink::Handler {
 public:
  virtual ~Connection() = default;

  /// `ended` must destroy the connection.
  void start(Codec codec, std::function<void()> ended) {
    ended_ = std::move(ended);
    const proto::Size size =
        stream_size(shared_.services.desktop.size(), shared_.services.settings.height, codec);
    if (socket_.start(*this, memory_to_encode(size, codec))) on_started();
  }
  const std::string& tab() const { return tab_; }
  const std::string& name() const { return socket_.name(); }

 protected:
  explicit Connection(Arrival arrival)
      : shared_{arrival.shared},
        socket_{std::move(arrival.stream), std::move(arrival.ticket), arrival.tally},
        tab_{std::move(arrival.tab)} {}

  virtual void on_started() {}

  Shared& shared() { return shared_; }
  SocketLink& socket() { return socket_; }

 private:
  void on_disconnected() final { std::exchange(ended_, nullptr)(); }

  Shared& shared_;
  SocketLink socket_;
  std::string tab_;
  std::function<void()> ended_;
};

}  // namespace deskproto::server::selkies
