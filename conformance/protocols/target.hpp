#pragma once

#include <memory>
#include <optional>
#include <string>

#include "conformance/commands.hpp"
#include "proto/adapters/rfb_channels.hpp"
#include "support/websocket_client.hpp"

namespace deskproto {

/// A live server, and the secrets that let us in.
struct Target {
  /// Reads the URL and the files that `options` name. Throws `Failure`.
  explicit Target(const LoginOptions& options);

  /// A new TCP or WebSocket stream, not yet started. Throws `Unreachable`.
  std::unique_ptr<Stream> connect(EventLoop& loop) const;
  /// For reports, so without the query, which may hold a token.
  std::string url() const;
  /// `text`, with the password and the token taken out.
  std::string without_secrets(std::string text) const;
  /// The most that one picture may take, however steadily its parts come.
  Clock::duration longest_picture() const { return 16 * timeout; }

  Endpoint endpoint;
  std::optional<WebSocketUrl> websocket;
  WebSocketOptions websocket_options;
  proto::adapters::Trust trust;
  std::shared_ptr<proto::adapters::ClientChannels> channels;
  std::vector<proto::rfb::Security> security;  ///< Those that the user has named, if any.
  std::string username;
  std::string sound_channel;  ///< As in `LoginOptions`.
  std::optional<std::string> password;
  Clock::duration timeout{};
  bool is_rdp = false;
  bool insecure = false;
};

/// From the file that `options` name, if they name one. Throws `Failure`.
std::optional<std::string> password_in(const LoginOptions& options);
std::string without_secret(std::string text, const std::string& secret);

/// Throws `Failure` unless `--protocol` may have this value.
void require_known_protocol(const std::string& name);
/// The protocol that `options` name, where an rdp:// URL stands for `rdpsnd`.
std::string protocol_of(const LoginOptions& options);

}  // namespace deskproto
