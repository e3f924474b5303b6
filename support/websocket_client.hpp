#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "support/tcp.hpp"

namespace deskproto {

struct WebSocketUrl {
  bool secure = false;
  Endpoint endpoint;
  std::string target = "/";  ///< The path and the query.

  /// Reads `ws://HOST[:PORT][/PATH][?QUERY]`, or the same with `wss://`. Throws `Failure`.
  static WebSocketUrl parse(std::string_view text);
  /// The value of a Host header.
  std::string host() const;
  /// Without the query, which may hold a token.
  std::string to_string() const;
};

struct WebSocketOptions {
  std::string token;  ///< Sent as a Bearer header, unless empty.
  std::string origin;
  std::string protocols = "binary";  ///< With commas between. The server may choose none.
  std::string ca_file;               ///< Empty for the system's store.
  bool verify_certificate = true;
  std::string fingerprint;  ///< If given, only this certificate is trusted.
  Clock::duration timeout = std::chrono::seconds{10};  ///< For connecting, TLS and the upgrade.
};

/// Connects and upgrades. The stream is a `WebSocketStream`, not yet started. Throws `Failure` if
/// the options cannot be used; what the network or the server does goes to `connected`.
[[nodiscard]] Pending connect_websocket(EventLoop& loop, const WebSocketUrl& url,
                                        const WebSocketOptions& options, Connected connected);

/// Runs the loop until it has connected. Throws `Failure`.
std::unique_ptr<Stream> connect_websocket_and_wait(EventLoop& loop, const WebSocketUrl& url,
                                                   const WebSocketOptions& options = {});

}  // namespace deskproto
