#pragma once

#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/transports/http/access.hpp"
#include "reference_server/transports/http/reply.hpp"
#include "support/connection_limits.hpp"
#include "support/login_throttle.hpp"
#include "support/tally.hpp"
#include "support/tcp.hpp"
#include "support/tls.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::server::http {

struct Settings {
  Endpoint address;
  /// With none, nothing demands a token, and `Host` is checked instead.
  std::optional<Tokens> tokens{};
  std::shared_ptr<TlsContext> tls{};
  std::vector<std::string> allowed_origins{};
  Clock::duration head_time = std::chrono::seconds{10};
  Clock::duration ping_interval = WebSocketStream::default_ping_interval;
};

enum class Access {
  full,   ///< The same as `token`, and 403 for a guest.
  token,  ///< 401 without a token.
  open,   ///< For static files, and for a protocol that has a login of its own.
};

/// Whom a request comes from.
struct Caller {
  const Endpoint& peer;
  bool is_guest = false;
};

/// A connection that has become a WebSocket.
struct Upgrade {
  std::unique_ptr<WebSocketStream> stream;  ///< Not yet started.
  /// Still an unfinished login: call `on_dropped` at once, and `logged_in` in time.
  std::unique_ptr<Ticket> ticket;
  bool has_token = false;  ///< The server has a token, and the viewer gave it.
  bool is_guest = false;
  std::string tab{};  ///< The query's parameter of that name, which stands for one browser tab.
};

class Connection;

/// The HTTP or HTTPS port. `/health` is built in. A route is for one exact path or, with the path
/// `any_path`, for all that have no other. One path can have both a page and a WebSocket.
class Server {
 public:
  using Page = std::function<Reply(const Request&, const Caller&)>;
  using Upgraded = std::function<void(Upgrade)>;
  static constexpr const char* any_path = "*";

  /// Starts listening. Throws `Failure`.
  Server(EventLoop& loop, ConnectionLimits& limits, LoginThrottle& throttle, Settings settings);
  ~Server();

  /// For GET and HEAD.
  void add_page(const std::string& path, Access access, Page page);
  /// For a POST with no body, which needs full rights and must not come from another site.
  void add_action(const std::string& path, Page action);
  /// The subprotocol `binary` is chosen if the client offers it.
  void add_websocket(const std::string& path, Access access, Upgraded upgraded);

  /// Serves a connection as if it had come to the port.
  void accept(std::unique_ptr<Stream> stream);

  const Endpoint& endpoint() const { return listener_.endpoint(); }
  /// Such as `https://127.0.0.1:8080/`.
  std::string url() const;
  /// Of all that comes before an upgrade.
  const Tally& tally() const { return tally_; }

 private:
  friend class Connection;

  template <class Handler>
  struct Route {
    Access access;
    Handler handler;
  };
  template <class Handler>
  using Routes = std::map<std::string, Route<Handler>, std::less<>>;

  /// What to do with a request once `delay` has passed: upgrade it, or else send `reply`.
  struct Verdict {
    Clock::duration delay{};
    Reply reply{};
    Upgraded upgraded{};
    TokenCheck token{};
  };

  Verdict judge(const Request& request, const Endpoint& peer);
  std::optional<Reply> refusal(const Request& request, const Endpoint& peer) const;

  EventLoop& loop_;
  ConnectionLimits& limits_;
  LoginThrottle& throttle_;
  Settings settings_;
  SiteRules sites_;
  Tally tally_;
  Routes<Page> pages_;
  Routes<Page> actions_;
  Routes<Upgraded> websockets_;
  std::list<Connection> connections_;
  Listener listener_;
};

}  // namespace deskproto::server::http
