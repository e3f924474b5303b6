#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "reference_server/credentials.hpp"
#include "reference_server/kept_certificate.hpp"
#include "reference_server/options.hpp"
#include "reference_server/protocols/rdp/frontend.hpp"
#include "reference_server/protocols/rfb/frontend.hpp"
#include "reference_server/protocols/selkies/frontend.hpp"
#include "reference_server/transports/http/server.hpp"
#include "reference_server/transports/webrtc/port.hpp"

namespace deskproto::server {

/// What a server runs on. `main` gives real ones, and tests give ones in memory.
struct Devices {
  screen::OpenBackend open_screen;
  /// May be empty, for no sound.
  std::function<std::unique_ptr<audio::Source>()> open_sound{};
  std::size_t encoder_threads = core::WorkerPool::usual_threads();
  std::string state_folder{};  ///< Without one, nothing is kept between starts.
};

/// The whole server: one desktop, the core, the three protocols, and the ports that lead to them.
class Server {
 public:
  enum class Port { rfb, rdp, http };

  /// Opens the devices and starts to listen. Throws `Failure`.
  Server(EventLoop& loop, Options options, Credentials credentials, const Devices& devices);

  /// Says on standard output where it listens, and serves until a signal or someone else stops the
  /// loop. Throws `Failure` if the display is lost.
  void run();
  /// Serves `stream` as if it had come in on that port, which the options must have named.
  void accept(Port port, std::unique_ptr<Stream> stream);
  /// Of the RDP port, which the options must have named.
  const TlsContext& rdp_certificate() const { return *certificate_.tls; }

 private:
  std::unique_ptr<Listener> listen(Port port, const Endpoint& where);
  void require_login_off_loopback(const Endpoint& bound) const;
  void call_viewer(const Endpoint& viewer);
  void open_rdp(const Endpoint& where);
  void open_http();
  void open_webrtc();
  void add_routes();
  void add_metrics();
  void announce() const;

  EventLoop& loop_;
  Options options_;
  Credentials credentials_;
  core::Settings settings_;
  Certificate certificate_;  ///< RDP has one even where the other ports do not.
  std::shared_ptr<const proto::adapters::ServerChannels> channels_;
  std::optional<std::string> loss_;

  core::Desktop desktop_;
  std::unique_ptr<audio::Source> sound_;
  ConnectionLimits limits_;
  LoginThrottle throttle_;
  core::Roster roster_;
  core::WorkerPool workers_;
  core::Services services_;

  rfb::Frontend rfb_;
  std::unique_ptr<webrtc::Port> webrtc_;
  selkies::Frontend selkies_;
  std::optional<rdp::Frontend> rdp_;

  std::unique_ptr<Listener> rfb_listener_;
  std::unique_ptr<Listener> rdp_listener_;
  std::optional<http::Server> http_;
};

}  // namespace deskproto::server
