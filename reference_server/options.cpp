#include "reference_server/options.hpp"

#include <fmt/format.h>
#include <xkbcommon/xkbcommon.h>

#include <algorithm>
#include <array>
#include <charconv>

#include "proto/version.hpp"
#include "reference_server/config_file.hpp"
#include "reference_server/shared_options.hpp"
#include "reference_server/transports/webrtc/port.hpp"
#include "support/failure.hpp"
#include "support/parts.hpp"
#include "support/security_names.hpp"

namespace deskproto::server {
namespace {

using proto::rfb::Security;

constexpr const char* examples = R"(Examples:
  deskproto-server
      Serve this desktop on 127.0.0.1:5900 and :8080, with a new password and token.
  deskproto-server --headless --tls --bind :: -- firefox
      Run a program on a desktop of its own, for browsers on the network, encrypted.
  deskproto-server --display :1 --rfb 5901 --rfbauth ~/.vnc/passwd
      RFB alone, with the passwords that vncpasswd stored.
  deskproto-server --rdp 3389 --password-file pw --view-password-file guest
      RDP alone, with a second password for those who may only watch.)";

/// Options that are worked into `Options` once all are known.
struct Extras {
  std::optional<std::string> rfb;
  std::optional<std::string> rdp;
  std::optional<std::uint16_t> port;
  std::optional<std::string> bind;
  std::optional<std::string> connect;
  std::optional<std::string> size;
  std::string backend = "auto";
  std::string stun;
  std::optional<std::string> public_address;
  std::vector<std::string> security;
  std::vector<std::string> blocked_keysyms;
  bool allow_unencrypted = false;
};

void declare_desktop(CLI::App& app, Options& options, Extras& extras) {
  auto* display = app.add_option("--display", options.display,
                                 "Such as :1 or wayland-1; by default this session's")
                      ->type_name("NAME");
  auto* backend =
      app.add_option("--backend", extras.backend,
                     "For Wayland: wlroots, portal, or mutter, which asks no consent")
          ->check(CLI::IsMember({"auto", "wlroots", "portal", "mutter"}).description(""))
          ->type_name("NAME");
  auto* monitor = app.add_option("--monitor", options.monitor, "Serve only this one, such as DP-1")
                      ->type_name("NAME");
  auto* headless = app.add_flag("--headless", options.headless,
                                "Start a private X server and sound server, and serve those")
                       ->excludes(display, backend, monitor);
  app.add_option("--size", extras.size, "Of a screen that is made for us; by default 1280x720")
      ->type_name("WxH");
  app.add_option("command", options.command,
                 "What --headless runs, after --; by default the usual session")
      ->type_name("")
      ->take_all()
      ->needs(headless);
}

void declare_listeners(CLI::App& app, Options& options, Extras& extras) {
  app.add_option("--rfb", extras.rfb, "Where to listen for VNC viewers; or PORT, or unix:PATH")
      ->type_name("ADDR:PORT");
  app.add_option("--connect", extras.connect,
                 "Call a VNC viewer that listens, by default on port 5500")
      ->type_name("HOST:PORT");
  app.add_option("--rdp", extras.rdp, "Where to listen for RDP clients, which must use TLS")
      ->type_name("ADDR:PORT");
  app.add_option("-p,--port", extras.port, "The HTTP port. With no listener given, 8080 and 5900")
      ->type_name("PORT");
  app.add_option("--bind", extras.bind,
                 "The address for HTTP and WebRTC, or unix:PATH; by default 127.0.0.1")
      ->type_name("ADDR");
  app.add_option("--webrtc-port", options.webrtc_port, "The UDP port; by default HTTP's number")
      ->type_name("PORT");
  app.add_option("--stun", extras.stun, "Get through NATs with the help of stun:HOST[:PORT]")
      ->type_name("URL");
  auto* turn = app.add_option("--turn", options.turn_servers,
                              "A relay for browsers: turn:HOST[:PORT][?transport=tcp]")
                   ->type_name("URL")
                   ->allow_extra_args(false)
                   ->take_all();
  auto* secret = app.add_option("--turn-secret-file", options.turn_secret_file,
                                "The secret that the relay shares")
                     ->type_name("FILE");
  turn->needs(secret);
  secret->needs(turn);
  app.add_option("--public-address", extras.public_address, "Where WebRTC's port is forwarded from")
      ->type_name("IP[:PORT]");
}

void declare_access(CLI::App& app, Options& options, Extras& extras) {
  auto* text = app.add_option("--password-file", options.password_file, "The password, as text");
  auto* stored = app.add_option("--rfbauth", options.rfbauth, "The password, from vncpasswd");
  auto* token = app.add_option("--token", options.token, "The secret for HTTP");
  auto* token_file = app.add_option("--token-file", options.token_file, "The token, as text");
  text->type_name("FILE")->excludes(stored->type_name("FILE"));
  token->type_name("TOKEN")->excludes(token_file->type_name("FILE"));
  auto* guest = app.add_option("--view-password-file", options.view_password_file,
                               "A password for guests, who can only watch")
                    ->type_name("FILE");
  auto* guest_token =
      app.add_option("--view-token-file", options.view_token_file, "A token for guests")
          ->type_name("FILE");
  app.add_flag("--tls", options.tls,
               "Encrypt every port, with a certificate that is made once and kept");
  app.add_flag("--no-auth", options.no_auth, "Ask for no password and no token")
      ->excludes(text, stored, token, token_file, guest, guest_token);
  app.add_flag("--allow-open-access", options.allow_open_access, "Allow --no-auth off loopback");
  auto* unencrypted = app.add_flag("--allow-unencrypted", extras.allow_unencrypted,
                                   "With a certificate, offer RFB logins without TLS too");
  app.add_option("--rsa-key", options.rsa_key, "A PEM key for RSA-AES; by default a new one")
      ->type_name("FILE");
  app.add_option("--security", extras.security,
                 "The exact RFB types to offer, of VncAuth, Tight, Plain, X509Vnc, X509Plain, "
                 "TLSVnc, TLSPlain, RA2, RA2ne, RA2_256, RA2ne_256 and, with --no-auth, None, "
                 "X509None and TLSNone")
      ->type_name("TYPE,...")
      ->delimiter(',')
      ->take_all()
      ->excludes(unencrypted);
}

void declare_behaviour(CLI::App& app, Options& options, Extras& extras) {
  app.add_option("--name", options.name, "The name that viewers show; by default host and display");
  app.add_option("--framerate", options.framerate, "The most frames a second")
      ->check(CLI::Range(1, 1000))
      ->type_name("FPS")
      ->capture_default_str();
  app.add_option("--bitrate", options.bitrate_kbps, "For H.264; by default it suits the size")
      ->check(CLI::Range(1, 1'000'000))
      ->type_name("KBPS");
  app.add_option("--height", options.height, "Scale browser streams down to this; 0 for never")
      ->check(CLI::Range(0, 16384))
      ->type_name("PX");
  app.add_option("--block-keysyms", extras.blocked_keysyms,
                 "Keys to ignore, such as Super_L,0xffec")
      ->type_name("KEYSYM,...")
      ->delimiter(',')
      ->take_all();
  app.add_flag("--no-audio", options.no_audio, "Offer no sound");
  app.add_flag("--view-only", options.view_only, "Ignore viewers' input, clipboards and resizes");
  app.add_flag("--always-shared", options.always_shared, "Let no viewer disconnect the others");
  app.add_option("--clipboard-limit", options.clipboard_limit, "Larger clipboards are skipped")
      ->check(CLI::Range(0, 1 << 30))
      ->type_name("BYTES")
      ->capture_default_str();
}

/// Reads an X name such as `Super_L`, or a number in hexadecimal or decimal.
std::uint32_t parse_keysym(const std::string& text) {
  std::uint32_t keysym = xkb_keysym_from_name(text.c_str(), XKB_KEYSYM_NO_FLAGS);
  if (keysym != XKB_KEY_NoSymbol) return keysym;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, keysym).ptr == end && keysym != 0) return keysym;
  throw Failure{fmt::format(
      "--block-keysyms: '{}' is no keysym; give a name or a number, such as Super_L or 0xffeb",
      text)};
}

Security offered_security(const std::string& name, const Options& options) {
  const Security type = security_named(name);
  if (type == Security::apple)
    throw Failure{fmt::format("--security {} is only for clients", name)};
  if (uses_tls(type) && !uses_anonymous_tls(type) && !options.tls) {
    throw Failure{fmt::format("--security {} needs --tls, or --tls-cert and --tls-key", name)};
  }
  if ((login_of(type) == Security::none) != options.no_auth) {
    throw Failure{fmt::format("--security {} {} --no-auth", name,
                              options.no_auth ? "asks for a password; remove" : "needs")};
  }
  return type;
}

std::vector<Security> security_for(const Options& options, const Extras& extras) {
  using enum Security;
  std::vector<Security> types;
  types.reserve(extras.security.size());
  for (const std::string& name : extras.security) types.push_back(offered_security(name, options));
  if (!options.rsa_key.empty() && std::ranges::none_of(types, proto::rfb::uses_rsa_aes)) {
    throw Failure{"--rsa-key is for RSA-AES; add --security RA2_256,RA2"};
  }
  if (!types.empty()) return types;
  if (options.tls)
    types = options.no_auth ? std::vector{x509_none} : std::vector{x509_vnc, x509_plain};
  if (!options.tls || extras.allow_unencrypted) {
    types.push_back(options.no_auth ? none : vnc);
    types.push_back(tight);
  }
  return types;
}

void require_parts(const Options& options, const Extras& extras) {
  const auto require = [](bool given, std::string_view option, const Part& part) {
    if (given && !part) throw Failure{fmt::format("{}: {}", option, part.absence())};
  };
  require(options.bitrate_kbps != 0, "--bitrate", built_with::h264);
  require(!options.audio_source.empty(), "--audio-source", built_with::sound);
  require(options.webrtc_port.has_value(), "--webrtc-port", built_with::webrtc);
  require(!extras.stun.empty(), "--stun", built_with::webrtc);
  require(!options.turn_servers.empty(), "--turn", built_with::webrtc);
  require(extras.public_address.has_value(), "--public-address", built_with::webrtc);
}

proto::Size parse_size(const std::string& text) {
  proto::Size size;
  const char* const end = text.data() + text.size();
  const char* const cross = std::from_chars(text.data(), end, size.width).ptr;
  if ((*cross == 'x' || *cross == 'X') && std::from_chars(cross + 1, end, size.height).ptr == end &&
      std::min(size.width, size.height) >= 1 && std::max(size.width, size.height) <= 16384) {
    return size;
  }
  throw Failure{fmt::format(
      "--size: '{}' is no size; write it like 1920x1080, with sides up to 16384", text)};
}

void complete_desktop(Options& options, const Extras& extras) {
  using enum Options::Backend;
  options.backend = extras.backend == "wlroots"  ? wlroots
                    : extras.backend == "portal" ? portal
                    : extras.backend == "mutter" ? mutter
                                                 : automatic;
  if (extras.size) options.size = parse_size(*extras.size);
  if (options.size && !options.headless && options.backend != mutter) {
    throw Failure{"--size is for a screen that is made for us; add --headless"};
  }
}

void complete_listeners(Options& options, const Extras& extras) {
  const auto parse = [](const char* option, auto reader, const std::string& text) {
    try {
      return reader(text);
    } catch (const Failure& failure) {
      throw Failure{fmt::format("{}: {}", option, failure.what())};
    }
  };
  const bool http_on_path = extras.bind && extras.bind->starts_with("unix:");
  const bool defaults =
      !extras.rfb && !extras.rdp && !extras.port && !extras.connect && !http_on_path;
  if (extras.rdp) options.rdp = parse("--rdp", Endpoint::parse_local, *extras.rdp);
  if (extras.rfb || defaults)
    options.rfb = parse("--rfb", Endpoint::parse_local, extras.rfb.value_or("5900"));
  if (const auto& viewer = extras.connect) {
    const bool is_host = (viewer->find(':') == viewer->npos || viewer->ends_with(']')) &&
                         viewer->find_first_not_of("0123456789") != viewer->npos;
    options.connect =
        parse("--connect", Endpoint::parse_local, is_host ? *viewer + ":5500" : *viewer);
  }
  if (http_on_path) {
    if (extras.port) throw Failure{"--bind unix:PATH has no port; leave out --port"};
    options.http = parse("--bind", Endpoint::parse_local, *extras.bind);
  } else if (extras.port || defaults) {
    std::string host = extras.bind.value_or("127.0.0.1");
    if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
    options.http = Endpoint{host, extras.port.value_or(8080)};
  } else if (extras.bind) {
    throw Failure{"--bind is the address for HTTP, which --rfb and --rdp do not start; add --port"};
  } else if (options.webrtc_port || !extras.stun.empty() || !options.turn_servers.empty() ||
             extras.public_address) {
    throw Failure{"WebRTC is set up over HTTP, which --rfb and --rdp do not start; add --port"};
  } else if (options.view_token_file) {
    throw Failure{"--view-token-file is for HTTP, which --rfb and --rdp do not start; add --port"};
  }
}

void complete(Options& options, const Extras& extras) {
  require_parts(options, extras);
  if (!built_with::sound) options.no_audio = true;
  if (!options.tls_cert.empty()) options.tls = true;
  complete_desktop(options, extras);
  complete_listeners(options, extras);
  options.stun_server = webrtc::parse_stun_url(extras.stun);
  for (const std::string& url : options.turn_servers) webrtc::check_turn_url(url);
  if (extras.public_address) {
    options.public_address = webrtc::parse_public_address(*extras.public_address);
  }
  if (options.token && options.token->empty()) {
    throw Failure{"--token is empty; give one, or leave the option out to have one made"};
  }
  if (options.name && options.name->size() > proto::rfb::Limits{}.text_bytes) {
    throw Failure{
        fmt::format("--name is over {} bytes; shorten it", proto::rfb::Limits{}.text_bytes)};
  }
  for (const std::string& keysym : extras.blocked_keysyms) {
    options.blocked_keysyms.push_back(parse_keysym(keysym));
  }
  options.security = security_for(options, extras);
}

}  // namespace

std::optional<Options> parse_options(int count, char** arguments) {
  CLI::App app{"Serves a desktop to VNC viewers, RDP clients and browsers.", "deskproto-server"};
  app.option_defaults()->take_last();
  app.footer(examples);
  app.set_version_flag("--version", "deskproto-server " DESKPROTO_VERSION);
  Options options;
  Extras extras;
  declare_config_file(app);
  declare_desktop(app, options, extras);
  declare_listeners(app, options, extras);
  declare_access(app, options, extras);
  declare_behaviour(app, options, extras);
  declare_shared_options(app, options);
  if (!parse_command_line(app, count, arguments)) return std::nullopt;
  complete(options, extras);
  return options;
}

}  // namespace deskproto::server
