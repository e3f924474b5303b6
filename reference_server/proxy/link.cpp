#include "reference_server/proxy/link.hpp"

#include <utility>

#include "support/explain.hpp"
#include "support/log.hpp"

namespace deskproto::server::proxy {
namespace {

using namespace std::chrono_literals;
using proto::websocket::CloseCode;

constexpr auto connect_limit = 10s;
/// How long a viewer has to answer the greeting that precedes a refusal.
constexpr auto refusal_limit = 5s;
constexpr std::size_t memory_per_viewer = 2 * 1024 * 1024;

}  // namespace

Link::Link(EventLoop& loop, const Upstream& upstream, http::Upgrade viewer,
           std::function<void(const Link&)> ended)
    : name_{viewer.stream->peer().to_string()},
      ended_{std::move(ended)},
      viewer_{std::move(viewer.stream)},
      ticket_{std::move(viewer.ticket)},
      refusal_timer_{loop},
      relay_{upstream.sound != nullptr ? this : nullptr, upstream.demands_login} {
  log::info("{} connected", name_);
  if (upstream.sound != nullptr) streamer_.emplace(*upstream.sound, [this] { pump(); });
  // Its place is needed now, so there is no time for an orderly close.
  ticket_->on_dropped([this](std::string_view reason) {
    log::info("dropped {}: {}", name_, reason);
    close(CloseCode::policy_violation, reason);
    std::function{ended_}(*this);
  });
  viewer_->start(viewer_end_);
  viewer_->pause_reading(true);
  connecting_ = connect(loop, upstream.address, connect_limit,
                        [this](std::unique_ptr<Stream> server, const std::string& error) {
                          on_connected(std::move(server), error);
                        });
}

void Link::shut_down() { close(CloseCode::going_away, "the proxy is shutting down"); }

void Link::on_connected(std::unique_ptr<Stream> server, const std::string& error) {
  if (!server) return lose_server("no VNC server: " + error);
  server_ = std::move(server);
  server_->start(server_end_);
  pump();
}

void Link::on_data(Side from, proto::Bytes bytes) {
  relay_.receive(from, bytes);
  if (relay_.logged_in() && !ticket_->logged_in(memory_per_viewer)) {
    log::warn("refused {}: {}", name_, Ticket::no_memory);
    return close(CloseCode::try_again_later, Ticket::no_memory);
  }
  pump();
}

void Link::on_closed(Side side, std::string_view reason) {
  const std::string why = reason.empty() ? "" : fmt::format(": {}", reason);
  if (side == Side::server) {
    server_.reset();
    if (!closing_) return lose_server("the VNC server closed the connection" + why);
  } else {
    log::info("{} left{}", name_, why);
    viewer_.reset();
    close(CloseCode::normal, {});
  }
  if (!viewer_ && !server_) std::function{ended_}(*this);
}

void Link::lose_server(const std::string& reason) {
  relay_.lose_server(reason);
  refusal_timer_.start(refusal_limit, [this] { finish(); });
  pump();
}

void Link::pump() {
  if (closing_) return;
  // Sound stays with the streamer, which drops what gets old, until the socket has room.
  if (viewer_->unsent() == 0) relay_.add_sound();
  const auto send = [this](Stream* stream, Side to) {
    if (stream != nullptr && !relay_.output(to).empty()) stream->write(relay_.output(to));
    relay_.clear_output(to);
  };
  send(viewer_.get(), Side::client);
  send(server_.get(), Side::server);
  if (relay_.finished()) return finish();

  // A viewer that does not read can still type, but not so as to pile up our answers.
  constexpr std::size_t most_unsent = 1024 * 1024;
  viewer_->pause_reading((server_ && server_->unsent() > 0) || viewer_->unsent() > most_unsent);
  if (server_) server_->pause_reading(viewer_->unsent() > 0);
}

void Link::finish() {
  const Relay::Ending& ending = *relay_.ending();
  const bool by_viewer = ending.culprit == Side::client;
  const std::string reason =
      ending.error ? fmt::format("cannot follow the {}: {}", by_viewer ? "viewer" : "VNC server",
                                 explain(ending.error))
                   : ending.reason;
  log::warn("closed {}: {}", name_, reason);
  close(by_viewer ? CloseCode::policy_violation : CloseCode::internal_error, reason);
}

void Link::close(CloseCode code, std::string_view reason) {
  if (std::exchange(closing_, true)) return;
  connecting_.reset();
  refusal_timer_.cancel();
  streamer_.reset();
  if (viewer_) viewer_->close(code, reason);
  if (server_) server_->close();
}

}  // namespace deskproto::server::proxy
