#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <cstdlib>
#include <list>

#include "proto/version.hpp"
#include "reference_server/audio/pulse_source.hpp"
#include "reference_server/proxy/link.hpp"
#include "reference_server/shared_options.hpp"
#include "reference_server/transports/http/files.hpp"
#include "support/connection_limits.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"
#include "support/printable.hpp"
#include "support/program.hpp"
#include "support/tls.hpp"

namespace deskproto::server::proxy {
namespace {

constexpr const char* examples = R"(Examples:
  deskproto-proxy --rfb-server=127.0.0.1:5901 --allow-origin=http://localhost:8000
      Carry the VNC server to a noVNC page that is served from localhost:8000.
  cd noVNC && deskproto-proxy --enable-audio --http-server
      Serve the page too, with sound, at http://127.0.0.1:5900/vnc.html.)";

struct Options {
  std::string address = "127.0.0.1:5900";
  std::string rfb_server = "127.0.0.1:5901";
  bool audio = false;
  std::string audio_source;
  bool http_server = false;
  std::vector<std::string> allowed_origins;
  bool allow_open_access = false;
  std::string tls_cert;
  std::string tls_key;
  int login_seconds = ConnectionLimits::default_login_seconds;
  std::string log_level = "warn";
};

void declare(CLI::App& app, Options& options) {
  app.option_defaults()->take_last();
  app.footer(examples);
  app.set_version_flag("--version", "deskproto-proxy " DESKPROTO_VERSION);
  app.add_option("--address", options.address,
                 "Where to listen for WebSockets; or PORT, or unix:PATH")
      ->type_name("ADDR:PORT")
      ->capture_default_str();
  app.add_option("--rfb-server", options.rfb_server, "The VNC server")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  app.add_flag("--enable-audio", options.audio,
               "Add this machine's sound; also if VNC_ENABLE_EXPERIMENTAL_AUDIO is not empty");
  app.add_flag("--http-server", options.http_server,
               "Serve the working directory, with RFB at /ws and /websockify");
  app.add_flag("--allow-open-access", options.allow_open_access,
               "Off loopback, relay even a VNC server that has no password");
  declare_shared_options(app, options);
  app.add_option_function<std::string>(
         "--replid,--pubkeys",
         [](const std::string&) {
           throw Failure{
               "Replit's token login is not supported; remove --replid and --pubkeys, and "
               "give the VNC server a password"};
         })
      ->group("");
}

void serve(const Options& options) {
  log::set_level(options.log_level);
  const char* variable = std::getenv("VNC_ENABLE_EXPERIMENTAL_AUDIO");
  const bool audio = options.audio || (variable != nullptr && *variable != '\0');
  const auto tls =
      options.tls_cert.empty() ? nullptr : TlsContext::server(options.tls_cert, options.tls_key);

  EventLoop loop;
  ConnectionLimits limits{loop, {.login_time = std::chrono::seconds{options.login_seconds}}};
  LoginThrottle throttle;
  const auto sound = audio ? audio::make_pulse_source(loop, options.audio_source) : nullptr;
  Upstream upstream{Endpoint::parse_remote(options.rfb_server), sound.get()};
  std::list<Link> links;
  std::optional<http::Server> web{std::in_place, loop, limits, throttle,
                                  http::Settings{.address = Endpoint::parse_local(options.address),
                                                 .tls = tls,
                                                 .allowed_origins = options.allowed_origins}};
  upstream.demands_login = !web->endpoint().is_loopback() && !options.allow_open_access;

  const auto relay = [&](http::Upgrade viewer) {
    links.emplace_back(loop, upstream, std::move(viewer), [&links](const Link& ended) {
      links.remove_if([&ended](const Link& each) { return &each == &ended; });
    });
  };
  LineWriter& out = LineWriter::standard_output();
  if (options.http_server) {
    const http::Files files{"."};
    if (tls && files.serves(options.tls_key)) {
      throw Failure{"--http-server would serve the TLS key; move it out of the working directory"};
    }
    web->add_page(
        http::Server::any_path, http::Access::open,
        [files](const http::Request& request, const http::Caller&) { return files(request); });
    web->add_websocket("/ws", http::Access::open, relay);
    web->add_websocket("/websockify", http::Access::open, relay);
    out.write(fmt::format("Files:  {}\n", web->url()));
  } else {
    web->add_websocket(http::Server::any_path, http::Access::open, relay);
  }

  loop.on_termination([&loop] { loop.stop(); });
  out.write(fmt::format("RFB:    {}\n", web->endpoint().url(tls ? "wss" : "ws", "/ws")));
  out.write(fmt::format("Ready: relaying to {}, with audio {}.\n",
                        printable(upstream.address.to_string()), audio ? "on" : "off"));
  loop.run();

  web.reset();
  for (Link& link : links) link.shut_down();
  loop.run_until([&links] { return links.empty(); }, Clock::now() + std::chrono::seconds{1});
}

void run(int count, char** arguments) {
  CLI::App app{"Carries a VNC server over WebSocket, and adds sound.", "deskproto-proxy"};
  Options options;
  declare(app, options);
  if (parse_command_line(app, count, arguments)) serve(options);
}

}  // namespace
}  // namespace deskproto::server::proxy

int main(int count, char** arguments) {
  return deskproto::run_service("deskproto-proxy", [&] {
    deskproto::server::proxy::run(count, arguments);
    return EXIT_SUCCESS;
  });
}
