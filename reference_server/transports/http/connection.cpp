#include "reference_server/transports/http/connection.hpp"

#include <algorithm>
#include <array>

#include "proto/http/url_text.hpp"
#include "proto/websocket/server.hpp"
#include "support/explain.hpp"
#include "support/log.hpp"

namespace deskproto::server::http {
namespace {

namespace ws = proto::websocket;

constexpr std::size_t file_step = 64 * 1024;

std::vector<proto::http::Header> headers_of(const Reply& reply) {
  std::vector<proto::http::Header> headers;
  headers.reserve(reply.headers.size());
  for (const auto& [name, value] : reply.headers) headers.push_back({name, value});
  return headers;
}

Reply unreadable(const proto::Error& error) {
  const int status = ws::status_for(error);
  return {status, status == 431 ? "The request's head is over 16 KiB.\n"
                                : fmt::format("This is not HTTP: {}.\n", explain(error))};
}

/// It is a temporary one, since the port may have no TLS another day.
Reply redirect_to_https(const Request& request) {
  const std::string_view host = request.headers.find("Host").value_or("");
  const char* advice = "This port is encrypted: use https://.\n";
  if (!proto::http::is_target(host) || host.find_first_of("/\\?#@") != host.npos ||
      !request.target.starts_with('/')) {
    return {400, advice};
  }
  return {.status = 307,
          .body = advice,
          .headers = {{"Location", fmt::format("https://{}{}", host, request.target)}}};
}

void count_refusal(Tally& tally, int status) {
  if (status == 401 || status == 429) {
    ++tally.refused_login;
  } else if (status == 403) {
    ++tally.refused_site;
  } else if (status >= 400 && status < 500 && status != 404) {
    ++tally.refused_malformed;
  }
}

}  // namespace

Connection::Connection(Server& server, std::unique_ptr<Stream> stream,
                       std::unique_ptr<Ticket> ticket)
    : server_{server}, stream_{std::move(stream)}, timer_{server.loop_} {
  hold(std::move(ticket));
  stream_->start(*this);
  await_request();
}

void Connection::hold(std::unique_ptr<Ticket> ticket) {
  ticket_ = std::move(ticket);
  ticket_->on_dropped([this](std::string_view reason) { give_up(reason); });
}

void Connection::await_request() {
  stream_->pause_reading(false);
  timer_.start(server_.settings_.head_time, [this] { give_up("no request came in time"); });
}

void Connection::on_data(proto::Bytes bytes) {
  constexpr std::uint8_t tls_handshake = 0x16;
  if (lacks_tls() && input_.empty() && bytes.front() == tls_handshake) {
    auto tls = server_.settings_.tls->open();
    tls->feed(bytes);
    return stream_->start_tls(std::move(tls), nullptr);
  }
  input_.insert(input_.end(), bytes.begin(), bytes.end());
  read_request();
}

void Connection::read_request() {
  const auto request = parser_.parse(input_);
  if (request.need_more()) return;
  timer_.cancel();
  stream_->pause_reading(true);
  keep_alive_ = false;
  if (!request) return send(unreadable(request.error()), true);

  request_size_ = request.size();
  if (lacks_tls()) return send(redirect_to_https(*request), request->method != "HEAD");
  Server::Verdict verdict = server_.judge(*request, stream_->peer());
  const int status = verdict.upgraded ? 101 : verdict.reply.status;
  // The query is left out, as it may hold the token.
  log::debug("{} {} {}: {}", stream_->peer().to_string(), request->method, request->path(), status);
  keep_alive_ = request->minor_version > 0 && !request->headers.lists("Connection", "close") &&
                !ws::wants_upgrade(*request) && (status < 400 || status == 404);
  const Clock::duration delay = verdict.delay;
  timer_.start(delay, [this, request = *request, verdict = std::move(verdict)] {
    verdict.upgraded ? upgrade(request, verdict) : send(verdict.reply, request.method != "HEAD");
  });
}

void Connection::upgrade(const Request& request, const Server::Verdict& verdict) {
  ws::Server session{websocket_crypto()};
  if (const auto accepted = session.accept(request, "binary", headers_of(verdict.reply));
      !accepted) {
    return send({500, fmt::format("The upgrade failed: {}.\n", explain(accepted.error()))}, true);
  }
  ticket_->on_dropped(nullptr);
  Upgrade result{make_websocket_stream(server_.loop_, std::move(stream_), session,
                                       proto::Bytes{input_}.subspan(request_size_),
                                       server_.settings_.ping_interval),
                 std::move(ticket_), verdict.token.correct, verdict.token.is_guest,
                 std::string{proto::http::query_parameter(request, "tab").value_or("")}};
  end({});
  verdict.upgraded(std::move(result));
}

void Connection::send(Reply reply, bool with_body) {
  count_refusal(server_.tally_, reply.status);
  std::array<std::uint8_t, 2 * proto::http::default_head_limit> buffer{};
  proto::http::HeadWriter writer{buffer};
  writer.response(reply.status);
  writer.header("Content-Type", reply.content_type);
  writer.header("Content-Length", std::to_string(reply.file ? reply.file_size : reply.body.size()));
  writer.header("Cache-Control", "no-cache");
  writer.header("X-Content-Type-Options", "nosniff");
  writer.header("Referrer-Policy", "same-origin");  // A page's URL may hold the token.
  if (!keep_alive_) writer.header("Connection", "close");
  writer.headers(headers_of(reply));
  const auto head = writer.finish();
  if (!head) return end("cannot write the reply: " + explain(head.error()));

  replying_ = true;
  file_ = std::move(reply.file);
  file_left_ = file_ && with_body ? reply.file_size : 0;
  stream_->write_joined(*head, with_body ? proto::as_bytes(reply.body) : proto::Bytes{}, nullptr);
}

void Connection::on_drained() {
  if (!replying_) return;
  if (file_left_ > 0) return send_more_of_file();
  replying_ = false;
  file_.reset();
  if (!keep_alive_) return stream_->close();

  // Each request has the whole login time to itself.
  ticket_.reset();
  auto ticket = server_.limits_.admit();
  if (!ticket) return end("too many connections");
  hold(std::move(ticket));
  input_.erase(input_.begin(), input_.begin() + static_cast<std::ptrdiff_t>(request_size_));
  await_request();
  read_request();
}

void Connection::send_more_of_file() {
  std::array<std::uint8_t, file_step> buffer;
  const auto wanted = static_cast<std::size_t>(std::min<std::uint64_t>(file_left_, file_step));
  const std::size_t count = std::fread(buffer.data(), 1, wanted, file_.get());
  if (count == 0) return end("the file became shorter while it was sent");
  file_left_ -= count;
  stream_->write(proto::Bytes{buffer}.first(count));
}

void Connection::on_closed(std::string_view reason) { end(reason); }

void Connection::give_up(std::string_view reason) {
  // One that merely idles after a reply has been refused nothing.
  if (request_size_ == 0 || !input_.empty()) ++server_.tally_.refused_unfinished;
  end(reason);
}

void Connection::end(std::string_view reason) {
  if (!reason.empty()) log::info("closed HTTP from {}: {}", stream_->peer().to_string(), reason);
  auto& all = server_.connections_;
  all.erase(std::ranges::find_if(all, [this](const Connection& each) { return &each == this; }));
}

}  // namespace deskproto::server::http
