#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "proto/adapters/channel.hpp"
#include "proto/rfb/limits.hpp"
#include "proto/rfb/security.hpp"

namespace proto::adapters {

struct WebSocketRoute {
  std::string target = "/websockify";  ///< The path and the query.
  bool secure = false;
  std::vector<std::pair<std::string, std::string>> headers{};  ///< Such as Authorization.
};

struct VncClientOptions {
  std::string host = "127.0.0.1";
  int port = 5900;
  std::string password{};
  std::string username{};
  /// For a certificate or an RSA key. Its `host` is this one's, unless it is given.
  Trust trust{};
  /// The types to accept, best first. By default, those of `usual_security`.
  std::vector<rfb::Security> security{};
  std::optional<WebSocketRoute> websocket{};
  bool shared = true;
  /// From 0 to 9, to allow JPEG. Without it, every pixel is exact.
  std::optional<int> quality{};
  /// For connecting, logging in, and any answer that the server owes.
  std::chrono::milliseconds timeout{20'000};
  rfb::Limits limits{};
  std::string socket_path{};  ///< A Unix socket to connect to, in place of the host and the port.
};

/// The types that a client accepts unless it is told otherwise.
/// - With a fingerprint, or a CA file outside wss, only types in which the server shows a key.
/// - TLSPlain and Apple's login give the whole password to whoever answers, and so take a user name
///   as a sign of intent. Plain, which shows it to the network too, has to be listed.
inline std::vector<rfb::Security> usual_security(const VncClientOptions& options) {
  using enum rfb::Security;
  const Trust& trust = options.trust;
  const bool knows_key = !trust.fingerprint.empty() || !trust.ca_file.empty();
  const bool keyed_only = knows_key && !(options.websocket && options.websocket->secure);
  const std::vector keyed{x509_vnc,           x509_plain, x509_none,
                          rsa_aes_256,        rsa_aes,    rsa_aes_256_unencrypted,
                          rsa_aes_unencrypted};
  std::vector<rfb::Security> types;
  if (!keyed_only) types = {tls_vnc, tls_none, vnc, none, tight};
  if (!keyed_only && !options.username.empty()) types.insert(types.end(), {tls_plain, apple});
  // A key that cannot be trusted is tried last, to say so.
  const bool may_trust = trust.ask || !trust.verify;
  types.insert(may_trust ? types.begin() : types.end(), keyed.begin(), keyed.end());
  std::erase_if(types, [&](rfb::Security type) {
    return options.password.empty() && login_of(type) != none && type != tight;
  });
  return types;
}

}  // namespace proto::adapters
