#include "reference_server/server.hpp"

#include <fmt/format.h>
#include <unistd.h>
#include <array>
#include <utility>

#include "reference_server/kept_certificate.hpp"
#include "reference_server/metrics.hpp"
#include "reference_server/web/client.hpp"
#include "support/failure.hpp"
#include "support/line_writer.hpp"
#include "support/log.hpp"
#include "support/parts.hpp"
#include "support/printable.hpp"

namespace deskproto::server {
namespace {

std::string default_name(const std::string& display) {
  std::array<char, 256> host{};
  if (!display.starts_with(':') || gethostname(host.data(), host.size() - 1) != 0) return display;
  return host.data() + display;
}

core::Settings settings_of(const Options& options) {
  return {.desktop_name = options.name.value_or(default_name(options.display)),
          .view_only = options.view_only,
          .framerate = options.framerate,
          .bitrate_kbps = options.bitrate_kbps,
          .height = options.height,
          .clipboard_limit = options.clipboard_limit,
          .blocked_keysyms = options.blocked_keysyms};
}

void show(std::string_view label, const std::string& text) {
  LineWriter::standard_output().write(fmt::format("{:<10}{}\n", label, text));
}

void show_if_generated(std::string_view label, const std::optional<Secret>& secret) {
  if (secret && secret->generated) show(label, secret->value);
}

}  // namespace

Server::Server(EventLoop& loop, Options options, Credentials credentials, const Devices& devices)
    : loop_{loop},
      options_{std::move(options)},
      credentials_{std::move(credentials)},
      settings_{settings_of(options_)},
      tls_{options_.tls_cert.empty() ? nullptr
                                     : TlsContext::server(options_.tls_cert, options_.tls_key)},
      channels_{std::make_shared<proto::adapters::ServerChannels>(
          options_.security, tls_, options_.rsa_key, /*wants_username=*/false)},
      desktop_{loop, devices.open_screen,
               [this](const std::string& reason) {
                 loss_ = reason;
                 loop_.stop();
               }},
      sound_{devices.open_sound && !options_.no_audio ? devices.open_sound() : nullptr},
      limits_{loop, {.login_time = std::chrono::seconds{options_.login_seconds}}},
      workers_{loop, devices.encoder_threads},
      services_{loop, settings_, desktop_, workers_, throttle_, sound_.get()},
      rfb_{services_,
           {.password = credentials_.password.value_or(Secret{}).value,
            .security = options_.security,
            .channels = channels_,
            .always_shared = options_.always_shared}},
      selkies_{services_} {
  if (options_.rfb) rfb_listener_ = listen(Port::rfb, *options_.rfb);
  if (options_.rdp) open_rdp(devices.state_folder);
  if (options_.http) open_http();
}

void Server::run() {
  // Not sooner: while another program's grab keeps us from connecting, a signal must end us.
  loop_.on_termination([this] { loop_.stop(); });
  announce();
  loop_.run();
  if (loss_) throw Failure{*loss_};
}

void Server::accept(Port port, std::unique_ptr<Stream> stream) {
  if (port == Port::http) return http_->accept(std::move(stream));
  const auto admit = [&](auto& frontend) {
    auto ticket = limits_.admit();
    if (ticket) return frontend.add_viewer(std::move(stream), std::move(ticket));
    ++frontend.tally().refused_full;
    log::warn("{}: refused: too many connections", stream->peer().to_string());
  };
  port == Port::rfb ? admit(rfb_) : admit(*rdp_);
}

std::unique_ptr<Listener> Server::listen(Port port, const Endpoint& where) {
  auto listener = std::make_unique<Listener>(
      loop_, where,
      [this, port](std::unique_ptr<Stream> stream) { accept(port, std::move(stream)); });
  require_login_off_loopback(listener->endpoint());
  return listener;
}

/// It is the bound address that counts, since a name can stand for any.
void Server::require_login_off_loopback(const Endpoint& bound) const {
  if (!options_.no_auth || options_.allow_open_access || bound.is_loopback()) return;
  throw Failure{fmt::format(
      "--no-auth would let anyone who can reach {} control the desktop; listen on 127.0.0.1, use a "
      "password, or add --allow-open-access",
      bound.to_string())};
}

void Server::open_rdp(const std::string& state_folder) {
  rdp_tls_ = tls_ ? tls_ : kept_certificate(state_folder);
  rdp::Settings settings{.tls = rdp_tls_};
  if (credentials_.password) settings.password = credentials_.password->value;
  rdp_.emplace(services_, std::move(settings));
  rdp_listener_ = listen(Port::rdp, *options_.rdp);
}

void Server::open_http() {
  http::Settings settings{
      .address = *options_.http, .tls = tls_, .allowed_origins = options_.allowed_origins};
  if (credentials_.token) settings.token = credentials_.token->value;
  http_.emplace(loop_, limits_, throttle_, std::move(settings));
  require_login_off_loopback(http_->endpoint());
  if (built_with::webrtc) open_webrtc();
  add_routes();
  add_metrics();
}

void Server::open_webrtc() {
  const auto open = [this](std::uint16_t port) {
    webrtc_ = std::make_unique<webrtc::Port>(
        loop_, webrtc::PortOptions{
                   {http_->endpoint().host, port}, options_.stun_server, options_.public_address});
  };
  if (options_.webrtc_port) return open(*options_.webrtc_port);
  try {
    open(http_->endpoint().port);
  } catch (const Failure& failure) {
    open(0);
    log::warn("{}; WebRTC uses port {} instead", failure.what(), webrtc_->endpoint().port);
  }
}

void Server::add_routes() {
  using enum selkies::Dialect;
  for (const auto& [path, dialect] :
       {std::pair{"/", document}, {"/api/websockets", upstream}, {"/websockets", upstream}}) {
    http_->add_websocket(path, http::Access::token, [this, spoken = dialect](http::Upgrade viewer) {
      selkies_.add_viewer(spoken, std::move(viewer.stream), std::move(viewer.ticket),
                          std::move(viewer.tab));
    });
  }
  for (const auto& [path, signalling] :
       {std::pair{"/webrtc", selkies::Signalling::document}, {"/ws", selkies::Signalling::vnrit}}) {
    if (!webrtc_) {
      http_->add_page(path, http::Access::token, [](const http::Request&) {
        return http::Reply{501, built_with::webrtc.absence() + "\n"};
      });
      continue;
    }
    http_->add_websocket(path, http::Access::token,
                         [this, spoken = signalling](http::Upgrade caller) {
                           selkies_.add_caller(spoken, *webrtc_, std::move(caller.stream),
                                               std::move(caller.ticket), std::move(caller.tab));
                         });
  }
  http_->add_websocket("/websockify", http::Access::open, [this](http::Upgrade viewer) {
    rfb_.add_web_viewer(std::move(viewer.stream), std::move(viewer.ticket), viewer.has_token,
                        std::move(viewer.tab));
  });
  const screen::Capabilities& can = desktop_.capabilities();
  web::add_client(*http_, {settings_.view_only, can.resize && !settings_.view_only,
                           settings_.clipboard_limit, can.smallest, can.largest});
}

void Server::add_metrics() {
  std::vector<NamedTally> tallies{
      {"http", &http_->tally()},
      {"rfb", &rfb_.tally()},
      {"selkies", &selkies_.tally(selkies::Dialect::document)},
      {"selkies-upstream", &selkies_.tally(selkies::Dialect::upstream)},
      {"selkies-webrtc", &selkies_.tally(selkies::Signalling::document)},
      {"vnrit", &selkies_.tally(selkies::Signalling::vnrit)}};
  if (rdp_) tallies.push_back({"rdp", &rdp_->tally()});
  http_->add_page("/metrics", http::Access::token, [this, tallies](const http::Request&) {
    return http::Reply{200, metrics_text(tallies, limits_), metrics_media_type};
  });
}

void Server::announce() const {
  if (rfb_listener_) show("RFB:", "vnc://" + rfb_listener_->endpoint().to_string());
  if (const std::string fingerprint = channels_->rsa_fingerprint(); !fingerprint.empty()) {
    show("RSA key:", fmt::format("{} in viewers (its SHA-256 is {})",
                                 channels_->rsa_fingerprint(true), fingerprint));
  }
  if (rdp_) {
    show("RDP:", fmt::format("rdp://{} (its certificate's SHA-256 is {})",
                             rdp_listener_->endpoint().to_string(), rdp_tls_->fingerprint()));
  }
  if (http_) show("HTTP:", http_->url() + " (for a browser; RFB is at /websockify)");
  if (webrtc_) show("WebRTC:", "udp://" + webrtc_->endpoint().to_string());
  show_if_generated("Password:", credentials_.password);
  show_if_generated("Token:", credentials_.token);
  const proto::Size size = desktop_.size();
  LineWriter::standard_output().write(fmt::format(
      "Ready: serving {} at {}x{}.\n", printable(options_.display), size.width, size.height));
}

}  // namespace deskproto::server
