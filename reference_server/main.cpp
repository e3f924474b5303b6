#include <fmt/format.h>
#include <unistd.h>

#include <array>

#include "reference_server/audio/pulse_source.hpp"
#include "reference_server/credentials.hpp"
#include "reference_server/desktop/x11_desktop.hpp"
#include "reference_server/frontends/rdp/frontend.hpp"
#include "reference_server/frontends/rfb/frontend.hpp"
#include "reference_server/frontends/selkies/frontend.hpp"
#include "reference_server/http/server.hpp"
#include "reference_server/key_filter.hpp"
#include "reference_server/metrics.hpp"
#include "reference_server/options.hpp"
#include "reference_server/web/client.hpp"
#include "reference_server/webrtc/port.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/parts.hpp"
#include "support/program.hpp"
#include "support/tls.hpp"

namespace deskproto::server {
namespace {

std::string default_name(const std::string& display) {
  std::array<char, 256> host{};
  if (!display.starts_with(':') || gethostname(host.data(), host.size() - 1) != 0) return display;
  return host.data() + display;
}

vnc::Settings rfb_settings(const Options& options, const Credentials& credentials,
                           std::shared_ptr<const proto::adapters::ServerChannels> channels) {
  return {.desktop_name = options.name.value_or(default_name(options.display)),
          .password = credentials.password.value_or(Secret{}).value,
          .security = options.security,
          .channels = std::move(channels),
          .view_only = options.view_only,
          .always_shared = options.always_shared,
          .framerate = options.framerate,
          .bitrate_kbps = options.bitrate_kbps,
          .clipboard_limit = options.clipboard_limit};
}

rdp::Settings rdp_settings(const Options& options, const Credentials& credentials,
                           std::shared_ptr<TlsContext> tls) {
  rdp::Settings settings{.tls = std::move(tls), .view_only = options.view_only};
  if (credentials.password) settings.password = credentials.password->value;
  return settings;
}

selkies::Settings selkies_settings(const Options& options) {
  return {.desktop_name = options.name.value_or(default_name(options.display)),
          .view_only = options.view_only,
          .framerate = options.framerate,
          .bitrate_kbps = options.bitrate_kbps,
          .height = options.height,
          .clipboard_limit = options.clipboard_limit};
}

/// It is the bound address that counts, since a name can stand for any.
void require_login_off_loopback(const Options& options, const Endpoint& bound) {
  if (!options.no_auth || options.allow_open_access || bound.is_loopback()) return;
  throw Failure{fmt::format(
      "--no-auth would let anyone who can reach {} control the desktop; listen on 127.0.0.1, use a "
      "password, or add --allow-open-access",
      bound.to_string())};
}

std::unique_ptr<webrtc::Port> open_webrtc(EventLoop& loop, const Options& options,
                                          const Endpoint& http) {
  if (!built_with::webrtc) return nullptr;
  const auto open = [&](std::uint16_t port) {
    return std::make_unique<webrtc::Port>(
        loop, webrtc::PortOptions{{http.host, port}, options.stun_server, options.public_address});
  };
  if (options.webrtc_port) return open(*options.webrtc_port);
  try {
    return open(http.port);
  } catch (const Failure& failure) {
    auto port = open(0);
    log::warn("{}; WebRTC uses port {} instead", failure.what(), port->endpoint().port);
    return port;
  }
}

void add_routes(http::Server& web, vnc::Frontend& rfb, selkies::Frontend& csv, webrtc::Port* udp) {
  using enum selkies::Dialect;
  for (const auto& [path, dialect] :
       {std::pair{"/", document}, {"/api/websockets", upstream}, {"/websockets", upstream}}) {
    web.add_websocket(path, http::Access::token, [&csv, spoken = dialect](http::Upgrade viewer) {
      csv.add_viewer(spoken, std::move(viewer.stream), std::move(viewer.ticket),
                     std::move(viewer.tab));
    });
  }
  for (const auto& [path, signalling] :
       {std::pair{"/webrtc", selkies::Signalling::document}, {"/ws", selkies::Signalling::vnrit}}) {
    if (udp == nullptr) {
      web.add_page(path, http::Access::token, [](const http::Request&) {
        return http::Reply{501, built_with::webrtc.absence() + "\n"};
      });
      continue;
    }
    web.add_websocket(path, http::Access::token,
                      [&csv, udp, spoken = signalling](http::Upgrade caller) {
                        csv.add_caller(spoken, *udp, std::move(caller.stream),
                                       std::move(caller.ticket), std::move(caller.tab));
                      });
  }
  web.add_websocket("/websockify", http::Access::open, [&rfb](http::Upgrade viewer) {
    rfb.add_web_viewer(std::move(viewer.stream), std::move(viewer.ticket), viewer.has_token);
  });
  web::add_client(web);
}

void add_metrics(http::Server& web, const ConnectionLimits& limits, vnc::Frontend& rfb,
                 selkies::Frontend& csv, std::optional<rdp::Frontend>& rdp) {
  std::vector<NamedTally> tallies{{"http", &web.tally()},
                                  {"rfb", &rfb.tally()},
                                  {"selkies", &csv.tally(selkies::Dialect::document)},
                                  {"selkies-upstream", &csv.tally(selkies::Dialect::upstream)},
                                  {"selkies-webrtc", &csv.tally(selkies::Signalling::document)},
                                  {"vnrit", &csv.tally(selkies::Signalling::vnrit)}};
  if (rdp) tallies.push_back({"rdp", &rdp->tally()});
  web.add_page("/metrics", http::Access::token, [tallies, &limits](const http::Request&) {
    return http::Reply{200, metrics_text(tallies, limits), metrics_media_type};
  });
}

void show(std::string_view label, const std::string& text) {
  LineWriter::standard_output().write(fmt::format("{:<10}{}\n", label, text));
}

void show_if_generated(std::string_view label, const std::optional<Secret>& secret) {
  if (secret && secret->generated) show(label, secret->value);
}

void serve(const Options& options) {
  log::set_level(options.log_level);
  const Credentials credentials = load_credentials(options);
  const auto tls =
      options.tls_cert.empty() ? nullptr : TlsContext::server(options.tls_cert, options.tls_key);
  const auto channels = std::make_shared<proto::adapters::ServerChannels>(
      options.security, tls, options.rsa_key, /*wants_username=*/false);

  EventLoop loop;
  std::optional<std::string> loss;
  auto display = desktop::open_x11_desktop(loop, {.display = options.display,
                                                  .framerate = options.framerate,
                                                  .clipboard_limit = options.clipboard_limit,
                                                  .on_lost = [&](const std::string& reason) {
                                                    loss = reason;
                                                    loop.stop();
                                                  }});
  // Not sooner: while another program's grab keeps us from connecting, a signal must end us.
  loop.on_termination([&loop] { loop.stop(); });
  const auto desktop = block_keysyms(std::move(display), options.blocked_keysyms);
  const auto sound =
      options.no_audio ? nullptr : audio::make_pulse_source(loop, options.audio_source);
  ConnectionLimits limits{loop, {.login_time = std::chrono::seconds{options.login_seconds}}};
  LoginThrottle throttle;
  const Services services{loop, *desktop, throttle, sound.get()};
  vnc::Frontend rfb{services, rfb_settings(options, credentials, channels)};
  std::unique_ptr<webrtc::Port> udp;
  selkies::Frontend csv{services, selkies_settings(options)};

  const auto listen = [&](const Endpoint& where, auto& frontend) {
    auto opened = std::make_unique<Listener>(loop, where, [&](std::unique_ptr<Stream> stream) {
      auto ticket = limits.admit();
      if (ticket) return frontend.add_viewer(std::move(stream), std::move(ticket));
      ++frontend.tally().refused_full;
      log::warn("{}: refused: too many connections", stream->peer().to_string());
    });
    require_login_off_loopback(options, opened->endpoint());
    return opened;
  };
  const auto listener = options.rfb ? listen(*options.rfb, rfb) : nullptr;
  const auto rdp_tls = options.rdp && !tls ? TlsContext::self_signed() : tls;
  std::optional<rdp::Frontend> rdp;
  if (options.rdp) rdp.emplace(services, rdp_settings(options, credentials, rdp_tls));
  const auto rdp_listener = rdp ? listen(*options.rdp, *rdp) : nullptr;
  std::optional<http::Server> web;
  if (options.http) {
    http::Settings settings{
        .address = *options.http, .tls = tls, .allowed_origins = options.allowed_origins};
    if (credentials.token) settings.token = credentials.token->value;
    web.emplace(loop, limits, throttle, std::move(settings));
    require_login_off_loopback(options, web->endpoint());
    udp = open_webrtc(loop, options, web->endpoint());
    add_routes(*web, rfb, csv, udp.get());
    add_metrics(*web, limits, rfb, csv, rdp);
  }

  if (listener) show("RFB:", "vnc://" + listener->endpoint().to_string());
  if (const std::string fingerprint = channels->rsa_fingerprint(); !fingerprint.empty()) {
    show("RSA key:", fmt::format("{} in viewers (its SHA-256 is {})",
                                 channels->rsa_fingerprint(true), fingerprint));
  }
  if (rdp) {
    show("RDP:", fmt::format("rdp://{} (its certificate's SHA-256 is {})",
                             rdp_listener->endpoint().to_string(), rdp_tls->fingerprint()));
  }
  if (web) show("HTTP:", web->url() + " (for a browser; RFB is at /websockify)");
  if (udp) show("WebRTC:", "udp://" + udp->endpoint().to_string());
  show_if_generated("Password:", credentials.password);
  show_if_generated("Token:", credentials.token);
  const proto::Size size = desktop->size();
  LineWriter::standard_output().write(fmt::format(
      "Ready: serving {} at {}x{}.\n", printable(options.display), size.width, size.height));

  loop.run();
  if (loss) throw Failure{*loss};
}

}  // namespace
}  // namespace deskproto::server

int main(int count, char** arguments) {
  using namespace deskproto;
  return run_service("deskproto-server", [&] {
    if (const auto options = server::parse_options(count, arguments)) server::serve(*options);
  });
}
