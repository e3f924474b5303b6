#include "reference_server/transports/http/server.hpp"

#include "proto/websocket/handshake.hpp"
#include "reference_server/transports/http/connection.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::http {
namespace {

namespace ws = proto::websocket;

constexpr const char* health_path = "/health";

template <class Routes>
const typename Routes::mapped_type* find_route(const Routes& routes, std::string_view path) {
  auto found = routes.find(path);
  if (found == routes.end()) found = routes.find(Server::any_path);
  return found != routes.end() ? &found->second : nullptr;
}

Reply bad_upgrade(const proto::Error& fault) {
  Reply reply{ws::status_for(fault),
              fmt::format("This path takes a WebSocket upgrade, and the request's {} is missing or "
                          "wrong for one.\n",
                          fault.field)};
  if (reply.status == 426) {
    for (const auto& [name, value] : ws::upgrade_required_headers) {
      reply.headers.emplace_back(name, value);
    }
  }
  return reply;
}

Reply token_required() {
  return {.status = 401,
          .body = "This needs the server's token: add ?token=... to the URL.\n",
          .headers = {{"WWW-Authenticate", "Bearer"}}};
}

}  // namespace

Server::Server(EventLoop& loop, ConnectionLimits& limits, LoginThrottle& throttle,
               Settings settings)
    : loop_{loop},
      limits_{limits},
      throttle_{throttle},
      settings_{std::move(settings)},
      sites_{settings_.allowed_origins, settings_.address.host, settings_.tls != nullptr},
      listener_{loop, settings_.address, [this](auto stream) { accept(std::move(stream)); }} {
  if (settings_.tokens && settings_.tokens->full.empty()) {
    throw Failure{"the token is empty, which would let anyone in; give a long random one"};
  }
  add_page(health_path, Access::open,
           [](const Request&, const Caller&) { return Reply{200, "ok\n"}; });
}

Server::~Server() = default;

void Server::add_page(const std::string& path, Access access, Page page) {
  pages_[path] = {access, std::move(page)};
}

void Server::add_action(const std::string& path, Page action) {
  actions_[path] = {Access::full, std::move(action)};
}

void Server::add_websocket(const std::string& path, Access access, Upgraded upgraded) {
  websockets_[path] = {access, std::move(upgraded)};
}

std::string Server::url() const { return endpoint().url(settings_.tls ? "https" : "http", "/"); }

void Server::accept(std::unique_ptr<Stream> stream) {
  auto ticket = limits_.admit();
  if (!ticket) {
    ++tally_.refused_full;
    return log::warn("refused {}: too many connections", stream->peer().to_string());
  }
  stream->count_in(tally_);
  connections_.emplace_back(*this, std::move(stream), std::move(ticket));
}

/// What is wrong with a request whatever its route and its token.
std::optional<Reply> Server::refusal(const Request& request, const Endpoint& peer) const {
  const std::size_t hosts = request.headers.count("Host");
  if (hosts > 1 || (hosts == 0 && request.minor_version > 0)) {
    return Reply{400, "A request needs exactly one Host header.\n"};
  }
  const bool is_action = request.method == "POST" && actions_.contains(request.path());
  if (request.method != "GET" && request.method != "HEAD" && !is_action) {
    return Reply{.status = 405,
                 .body = "Only GET and HEAD are served.\n",
                 .headers = {{"Allow", "GET, HEAD"}}};
  }
  if (request.headers.count("Transfer-Encoding") > 0 ||
      request.headers.any_item("Content-Length", [](auto length) { return length != "0"; })) {
    return Reply{400, "A request cannot have a body here.\n"};
  }
  const auto forbid = [&](std::string_view header) {
    log::warn("refused {}: the {} '{}' is not allowed; name the page's origin with --allow-origin",
              peer.to_string(), header, request.headers.find(header).value_or("").substr(0, 200));
    return Reply{403, fmt::format("This {} is not allowed; see --allow-origin.\n", header)};
  };
  const bool upgrade = ws::wants_upgrade(request);
  const bool is_probe = request.path() == health_path && !upgrade;
  if (!settings_.tokens && !is_probe && !sites_.allows_host(request)) return forbid("Host");
  if ((upgrade || is_action) && !sites_.allows_origin(request)) return forbid("Origin");
  return std::nullopt;
}

Server::Verdict Server::judge(const Request& request, const Endpoint& peer) {
  if (auto reply = refusal(request, peer)) return {.reply = std::move(*reply)};

  const bool is_action = request.method == "POST";
  const bool upgrade = ws::wants_upgrade(request) && !is_action;
  const auto* page = upgrade ? nullptr : find_route(is_action ? actions_ : pages_, request.path());
  const auto* socket = page != nullptr ? nullptr : find_route(websockets_, request.path());
  const Access access = page ? page->access : socket ? socket->access : Access::token;

  Verdict verdict;
  TokenCheck& token = verdict.token;
  // Otherwise any page that the owner visits could use up the guesses of the owner's address.
  const bool is_stranger = !upgrade && is_embedded_elsewhere(request);
  if (settings_.tokens && !is_stranger) {
    // A stale cookie comes with every open file, and is no guess there as it decides nothing.
    token = check_token(request, *settings_.tokens, page != nullptr && access == Access::open);
  }
  if (token.offered) {
    // A guest's own token must not shelter guesses at the other.
    const auto delay = throttle_.record(peer, token.correct && !(token.is_guest && token.missed));
    if (!token.correct) log::warn("{} gave a wrong token", peer.to_string());
    if (!delay) return {.reply = {429, "Too many attempts; wait, and try again.\n"}};
    verdict.delay = *delay;
  }

  if (settings_.tokens && access != Access::open && !token.correct) {
    verdict.reply = token_required();
  } else if (access == Access::full && token.is_guest) {
    verdict.reply = {403, "This is not for guests.\n"};
  } else if (page != nullptr) {
    verdict.reply = page->handler(request, {peer, token.is_guest});
  } else if (socket == nullptr) {
    verdict.reply = {404, "There is nothing at this path.\n"};
  } else if (const proto::Error fault = ws::check_upgrade(request)) {
    verdict.reply = bad_upgrade(fault);
  } else {
    verdict.upgraded = socket->handler;
  }
  if (token.in_query) {
    const std::string& given = token.is_guest ? settings_.tokens->guest : settings_.tokens->full;
    for (std::string& cookie : token_cookies(request, given, settings_.tls != nullptr))
      verdict.reply.headers.emplace_back("Set-Cookie", std::move(cookie));
  }
  return verdict;
}

}  // namespace deskproto::server::http
