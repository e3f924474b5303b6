#include "reference_server/server.hpp"

#include <fmt/format.h>

#include <utility>

#include "reference_server/metrics.hpp"
#include "reference_server/web/client.hpp"
#include "support/failure.hpp"
#include "support/line_writer.hpp"
#include "support/log.hpp"
#include "support/parts.hpp"
#include "support/printable.hpp"

namespace deskproto::server {
namespace {

Certificate certificate_for(const Options& options, const std::string& state_folder) {
  if (!options.tls_cert.empty()) return {TlsContext::server(options.tls_cert, options.tls_key)};
  if (!options.tls && !options.rdp) return {};
  std::vector<std::string> hosts;
  for (const auto& address : {options.rfb, options.rdp, options.http, options.public_address}) {
    if (address && !address->is_unix && address->host != "::" && address->host != "0.0.0.0")
      hosts.push_back(address->host);
  }
  return kept_certificate(state_folder, std::move(hosts));
}

core::Settings settings_of(const Options& options) {
  return {.view_only = options.view_only,
          .framerate = options.framerate,
          .bitrate_kbps = options.bitrate_kbps,
          .height = options.height,
          .clipboard_limit = options.clipboard_limit,
          .blocked_keysyms = options.blocked_keysyms};
}

selkies::Newcomer newcomer(http::Upgrade upgrade) {
  return {std::move(upgrade.stream), std::move(upgrade.ticket), std::move(upgrade.tab),
          upgrade.is_guest};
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
      certificate_{certificate_for(options_, devices.state_folder)},
      channels_{std::make_shared<proto::adapters::ServerChannels>(
          options_.security, certificate_.tls, options_.rsa_key, /*wants_username=*/false)},
      desktop_{loop, devices.open_screen,
               [this](const std::string& reason) {
                 loss_ = reason;
                 loop_.stop();
               }},
      sound_{devices.open_sound && !options_.no_audio ? devices.open_sound() : nullptr},
      limits_{loop, {.login_time = std::chrono::seconds{options_.login_seconds}}},
      workers_{loop, devices.encoder_threads},
      services_{loop, settings_, desktop_, workers_, throttle_, roster_, sound_.get()},
      rfb_{services_,
           {.password = credentials_.password.value_or(Secret{}).value,
            .view_password = credentials_.view_password,
            .security = options_.security,
            .channels = channels_,
            .always_shared = options_.always_shared}},
      selkies_{services_} {
  const std::string display = desktop_.describe().display;
  settings_.desktop_name = options_.name.value_or(display.starts_with(':') ? host_name() + display
                                                  : display.starts_with("wayland-") ? host_name()
                                                                                    : display);
  if (options_.rfb) rfb_listener_ = listen(Port::rfb, *options_.rfb);
  if (options_.rdp) open_rdp(*options_.rdp);
  if (options_.http) open_http();
  if (options_.connect) call_viewer(*options_.connect);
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

void Server::call_viewer(const Endpoint& viewer) {
  auto stream = connect_and_wait(loop_, viewer, std::chrono::seconds{10});
  require_login_off_loopback(stream->peer());
  rfb_.add_viewer(std::move(stream), limits_.admit(), [this] {
    if (!rfb_listener_ && !rdp_listener_ && !http_) loop_.stop();
  });
}

void Server::open_rdp(const Endpoint& where) {
  rdp::Settings settings{.view_password = credentials_.view_password, .tls = certificate_.tls};
  if (credentials_.password) settings.password = credentials_.password->value;
  rdp_.emplace(services_, std::move(settings));
  rdp_listener_ = listen(Port::rdp, where);
}

void Server::open_http() {
  http::Settings settings{.address = *options_.http,
                          .tls = options_.tls ? certificate_.tls : nullptr,
                          .allowed_origins = options_.allowed_origins};
  if (credentials_.token) settings.tokens = {credentials_.token->value, credentials_.view_token};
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
                   {http_->endpoint().is_unix ? "127.0.0.1" : http_->endpoint().host, port},
                   options_.stun_server,
                   options_.public_address});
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
      selkies_.add_viewer(spoken, newcomer(std::move(viewer)));
    });
  }
  for (const auto& [path, signalling] :
       {std::pair{"/webrtc", selkies::Signalling::document}, {"/ws", selkies::Signalling::vnrit}}) {
    if (!webrtc_) {
      http_->add_page(path, http::Access::token, [](const http::Request&, const http::Caller&) {
        return http::Reply{501, built_with::webrtc.absence() + "\n"};
      });
      continue;
    }
    http_->add_websocket(path, http::Access::token,
                         [this, spoken = signalling](http::Upgrade caller) {
                           selkies_.add_caller(spoken, *webrtc_, newcomer(std::move(caller)));
                         });
  }
  http_->add_websocket("/websockify", http::Access::open, [this](http::Upgrade viewer) {
    rfb_.add_web_viewer(std::move(viewer.stream), std::move(viewer.ticket), viewer.has_token,
                        viewer.is_guest, std::move(viewer.tab));
  });
  web::add_client(*http_, services_,
                  {options_.stun_server, options_.turn_servers, credentials_.turn_secret});
}

void Server::add_metrics() {
  std::vector<NamedTally> tallies{{"http", &http_->tally()}, {"rfb", &rfb_.tally()}};
  for (const auto dialect : {selkies::Dialect::document, selkies::Dialect::upstream}) {
    tallies.push_back({name_of(dialect), &selkies_.tally(dialect)});
  }
  for (const auto signalling : {selkies::Signalling::document, selkies::Signalling::vnrit}) {
    tallies.push_back({name_of(signalling), &selkies_.tally(signalling)});
  }
  if (rdp_) tallies.push_back({"rdp", &rdp_->tally()});
  http_->add_page("/metrics", http::Access::full,
                  [this, tallies](const http::Request&, const http::Caller&) {
                    return http::Reply{200, metrics_text(tallies, limits_), metrics_media_type};
                  });
}

void Server::announce() const {
  const screen::Description desktop = desktop_.describe();
  show("Desktop:", desktop.served);
  for (const std::string& limit : desktop.limits) show("Note:", limit);
  if (rfb_listener_) show("RFB:", rfb_listener_->endpoint().url("vnc"));
  if (options_.connect)
    show("Viewer:", printable(options_.connect->to_string()) + " has been called");
  if (const std::string fingerprint = channels_->rsa_fingerprint(); !fingerprint.empty()) {
    show("RSA key:", fmt::format("{} in viewers (its SHA-256 is {})",
                                 channels_->rsa_fingerprint(true), fingerprint));
  }
  if (rdp_) {
    show("RDP:",
         fmt::format("{} (its certificate's SHA-256 is {})", rdp_listener_->endpoint().url("rdp"),
                     certificate_.tls->fingerprint()));
  }
  if (http_) show("HTTP:", http_->url() + " (for a browser; RFB is at /websockify)");
  if (webrtc_) show("WebRTC:", "udp://" + webrtc_->endpoint().to_string());
  if (options_.tls) {
    show("TLS:", "the certificate's SHA-256 is " + certificate_.tls->fingerprint());
    show("", "TigerVNC shows it as pin-sha256=" + certificate_.tls->key_pin());
    if (!certificate_.file.empty())
      show("", "a viewer that asks for a CA file takes " + printable(certificate_.file));
  }
  show_if_generated("Password:", credentials_.password);
  show_if_generated("Token:", credentials_.token);
  const proto::Size size = desktop_.size();
  LineWriter::standard_output().write(fmt::format(
      "Ready: serving {} at {}x{}.\n", printable(desktop.display), size.width, size.height));
}

}  // namespace deskproto::server
