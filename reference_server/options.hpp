#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "proto/picture.hpp"
#include "proto/rfb/limits.hpp"
#include "proto/rfb/security.hpp"
#include "support/connection_limits.hpp"
#include "support/stream.hpp"

namespace deskproto::server {

/// The command line, checked for all that needs no file and no display.
struct Options {
  enum class Backend { automatic, wlroots, portal, mutter };

  std::string display;  ///< Empty for the session's own.
  Backend backend = Backend::automatic;
  std::string monitor;
  bool headless = false;
  std::optional<proto::Size> size;
  std::vector<std::string> command;

  std::optional<Endpoint> connect;
  std::optional<Endpoint> rfb;
  std::optional<Endpoint> rdp;
  std::optional<Endpoint> http;
  std::optional<std::uint16_t> webrtc_port;
  std::optional<Endpoint> stun_server;
  std::vector<std::string> turn_servers;
  std::optional<std::string> turn_secret_file;
  std::optional<Endpoint> public_address;

  std::optional<std::string> password_file;
  std::optional<std::string> rfbauth;
  std::optional<std::string> token;
  std::optional<std::string> token_file;
  std::optional<std::string> view_password_file;
  std::optional<std::string> view_token_file;
  bool no_auth = false;
  bool allow_open_access = false;
  bool tls = false;  ///< With the certificate below, or else with the kept one.
  std::string tls_cert;
  std::string tls_key;
  std::string rsa_key;
  /// What the RFB port offers, best first.
  std::vector<proto::rfb::Security> security;
  std::vector<std::string> allowed_origins;

  std::optional<std::string> name;
  int framerate = 60;
  int bitrate_kbps = 0;
  int height = 0;
  std::vector<std::uint32_t> blocked_keysyms;
  bool no_audio = false;
  std::string audio_source;
  bool view_only = false;
  bool always_shared = false;
  std::uint32_t clipboard_limit = proto::rfb::Limits{}.clipboard_bytes;
  int login_seconds = ConnectionLimits::default_login_seconds;
  std::string log_level = "warn";
};

/// Nothing, if the help or the version was asked for and has been printed. Throws `Failure`.
std::optional<Options> parse_options(int count, char** arguments);

}  // namespace deskproto::server
