#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "reference_server/protocols/rfb/audio/streamer.hpp"
#include "reference_server/proxy/relay.hpp"
#include "reference_server/transports/http/server.hpp"

namespace deskproto::server::proxy {

struct Upstream {
  Endpoint address;
  audio::Source* sound = nullptr;  ///< Null with audio off.
  bool demands_login = false;
};

/// One viewer's two connections, with a `Relay` between them. Each is read only as fast as the
/// other takes it.
class Link final : Sound {
 public:
  /// `ended` is called from the event loop once both connections have closed. It may destroy this.
  Link(EventLoop& loop, const Upstream& upstream, http::Upgrade viewer,
       std::function<void(const Link&)> ended);

  /// Tells the viewer that the proxy is going away.
  void shut_down();

 private:
  class End final : public Stream::Handler {
   public:
    End(Link& link, Side side) : link_{link}, side_{side} {}

   private:
    void on_data(proto::Bytes bytes) override { link_.on_data(side_, bytes); }
    void on_drained() override { link_.pump(); }
    void on_closed(std::string_view reason) override { link_.on_closed(side_, reason); }

    Link& link_;
    Side side_;
  };

  proto::replit_audio::Announcement announcement() const override { return rfb::announcement; }
  proto::Result<void> receive(const proto::rfb::Event& event) override {
    return streamer_->receive(event);
  }
  std::optional<rfb::Message> next() override { return streamer_->next(); }

  void on_connected(std::unique_ptr<Stream> server, const std::string& error);
  void on_data(Side from, proto::Bytes bytes);
  void on_closed(Side side, std::string_view reason);
  void lose_server(const std::string& reason);
  void pump();
  void finish();
  void close(proto::websocket::CloseCode code, std::string_view reason);

  std::string name_;
  std::function<void(const Link&)> ended_;
  End viewer_end_{*this, Side::client};
  End server_end_{*this, Side::server};
  std::unique_ptr<WebSocketStream> viewer_;
  std::unique_ptr<Stream> server_;
  std::unique_ptr<Ticket> ticket_;
  Pending connecting_;
  Timer refusal_timer_;
  std::optional<rfb::Streamer> streamer_;
  Relay relay_;
  bool closing_ = false;
};

}  // namespace deskproto::server::proxy
