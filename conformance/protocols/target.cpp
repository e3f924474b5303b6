#include "conformance/protocols/target.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "conformance/engine/peer.hpp"
#include "conformance/errors.hpp"
#include "support/secrets.hpp"
#include "support/security_names.hpp"

namespace deskproto {
namespace {

constexpr std::uint16_t first_display_port = 5900;
/// Viewers take a smaller number after one colon for a display, and any other for a port.
constexpr std::uint16_t display_count = 100;

std::string scheme_of(std::string_view url) {
  const std::size_t end = url.find("://");
  std::string scheme{end == std::string_view::npos ? "" : url.substr(0, end)};
  std::ranges::transform(scheme, scheme.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  return scheme;
}

Endpoint parse_vnc_address(std::string_view text) {
  if (text.find('@') != std::string_view::npos && !text.starts_with("unix:")) {
    throw Failure{"a URL cannot hold a user or password; give --username and --password-file"};
  }
  if (text.starts_with("unix:")) return Endpoint::parse_remote(text);
  std::string address{text};
  if (address.ends_with('/')) address.pop_back();
  if (address.starts_with(':')) address.insert(0, "localhost");
  const std::size_t colon = address.find(':', address.starts_with('[') ? address.find(']') : 0);
  const bool names_port = colon != std::string::npos && address.compare(colon, 2, "::") == 0;
  if (names_port) address.erase(colon, 1);
  if (colon == std::string::npos) address += ":0";
  try {
    Endpoint endpoint = Endpoint::parse(address);
    if (!names_port && endpoint.port < display_count) endpoint.port += first_display_port;
    if (endpoint.port != 0 && endpoint.host.find_first_of("/?# ") == std::string::npos) {
      return endpoint;
    }
  } catch (const Failure&) {  // NOLINT(bugprone-empty-catch): the message below says more.
  }
  throw Failure{
      fmt::format("'{}' is not a server's address; write it like vnc://HOST:5901, HOST:1, "
                  "HOST::5901 or [::1]:1",
                  text.substr(0, text.find('?')))};
}

Endpoint parse_rdp_address(std::string_view text) {
  if (text.ends_with('/')) text.remove_suffix(1);
  const bool has_port = !text.ends_with(']') && text.find(':') != std::string_view::npos;
  if (text.empty() || text.find_first_of("@/?# ") != std::string_view::npos) {
    throw Failure{"an RDP URL holds a host and a port, no more; write it like rdp://HOST:3389"};
  }
  return Endpoint::parse(std::string{text} + (has_port ? "" : ":3389"));
}

}  // namespace

void require_known_protocol(const std::string& name) {
  if (name == "rfb" || name == "selkies" || name == "selkies-upstream") return;
  if (name == "selkies-webrtc" || name == "vnrit" || name == "rdpsnd") return;
  throw Failure{
      fmt::format("unknown protocol '{}'; give --protocol rfb, selkies, selkies-upstream, "
                  "selkies-webrtc, vnrit or rdpsnd",
                  name)};
}

std::string protocol_of(const LoginOptions& options) {
  return options.protocol == "rfb" && scheme_of(options.url) == "rdp" ? "rdpsnd" : options.protocol;
}

Target::Target(const LoginOptions& options)
    : username{options.username},
      sound_channel{options.sound_channel},
      is_rdp{options.protocol == "rdpsnd"},
      insecure{options.insecure} {
  require_known_protocol(options.protocol);
  timeout = engine::timeout_of(options.timeout_seconds);

  const std::string scheme = scheme_of(options.url);
  if (scheme == "ws" || scheme == "wss") {
    websocket = WebSocketUrl::parse(options.url);
    endpoint = websocket->endpoint;
  } else if (scheme == "rdp") {
    endpoint = parse_rdp_address(options.url.substr(scheme.size() + 3));
  } else if (scheme.empty() || scheme == "vnc") {
    endpoint = parse_vnc_address(options.url.substr(scheme.empty() ? 0 : scheme.size() + 3));
  } else {
    throw Failure{
        fmt::format("cannot speak to {}:// URLs; use vnc://, ws://, wss:// or rdp://", scheme)};
  }

  const bool is_rfb = options.protocol == "rfb";
  if (is_rdp && scheme != "rdp" && !endpoint.is_unix)
    throw Failure{"--protocol rdpsnd needs an rdp:// URL"};
  if (!is_rfb && !is_rdp && !websocket) {
    throw Failure{fmt::format("--protocol {} needs a ws:// or wss:// URL", options.protocol)};
  }

  password = password_in(options);
  websocket_options = {.token = options.token_file.empty()
                                    ? options.token
                                    : read_secret_file(options.token_file, "token"),
                       .origin = options.origin,
                       .protocols = is_rfb ? "binary" : "",
                       .ca_file = options.ca_file,
                       .verify_certificate = !options.insecure,
                       .fingerprint = options.fingerprint,
                       .timeout = timeout};
  trust = {endpoint.is_unix ? "localhost" : endpoint.host, options.ca_file, !options.insecure,
           options.fingerprint};
  channels = std::make_shared<proto::adapters::ClientChannels>(trust);
  for (const std::string& name : options.security) security.push_back(security_named(name));
}

std::unique_ptr<Stream> Target::connect(EventLoop& loop) const {
  try {
    return websocket ? connect_websocket_and_wait(loop, *websocket, websocket_options)
                     : connect_and_wait(loop, endpoint, timeout);
  } catch (const Failure& failure) {
    throw Unreachable{failure.what()};
  }
}

std::optional<std::string> password_in(const LoginOptions& options) {
  if (!options.rfbauth.empty()) return read_vncpasswd_file(options.rfbauth).full;
  if (!options.password_file.empty()) return read_secret_file(options.password_file);
  return std::nullopt;
}

std::string without_secret(std::string text, const std::string& secret) {
  constexpr std::string_view hidden = "(hidden)";
  for (std::size_t at = 0; !secret.empty() && (at = text.find(secret, at)) != std::string::npos;
       at += hidden.size()) {
    text.replace(at, secret.size(), hidden);
  }
  return text;
}

std::string Target::without_secrets(std::string text) const {
  return without_secret(without_secret(std::move(text), password.value_or("")),
                        websocket_options.token);
}

std::string Target::url() const {
  if (websocket) return websocket->to_string();
  if (endpoint.is_unix) return endpoint.to_string();
  return (is_rdp ? "rdp://" : "vnc://") + endpoint.to_string();
}

}  // namespace deskproto
