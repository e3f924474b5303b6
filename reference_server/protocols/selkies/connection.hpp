#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "reference_server/protocols/selkies/frontend.hpp"
#include "reference_server/protocols/selkies/shared.hpp"
#include "reference_server/protocols/selkies/socket_link.hpp"

namespace deskproto::server::selkies {

struct Arrival {
  Shared& shared;
  Tally& tally;
  std::string_view protocol;
  Newcomer newcomer;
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
    if (!socket_.start(*this, memory_to_encode(size, codec))) return;
    entry_.emplace(shared_.services.roster,
                   core::Roster::Visitor{name(), protocol_, socket_.rights, tab_, [this] {
                                           dismissal_.start({}, [this] { on_disconnected(); });
                                         }});
    on_started();
  }
  const std::string& tab() const { return tab_; }
  const std::string& name() const { return socket_.name(); }

 protected:
  explicit Connection(Arrival arrival)
      : shared_{arrival.shared},
        socket_{shared_.services.loop, std::move(arrival.newcomer.stream),
                std::move(arrival.newcomer.ticket), arrival.tally},
        protocol_{arrival.protocol},
        tab_{std::move(arrival.newcomer.tab)},
        dismissal_{shared_.services.loop} {
    socket_.rights = shared_.services.settings.rights_of(arrival.newcomer.is_guest);
  }

  virtual void on_started() {}

  Shared& shared() { return shared_; }
  SocketLink& socket() { return socket_; }

 private:
  void on_disconnected() final { std::exchange(ended_, nullptr)(); }

  Shared& shared_;
  SocketLink socket_;
  std::string_view protocol_;
  std::string tab_;
  Timer dismissal_;
  std::optional<core::Roster::Entry> entry_;
  std::function<void()> ended_;
};

}  // namespace deskproto::server::selkies
