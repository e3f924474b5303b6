#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <utility>

#include "proto/http/head.hpp"
#include "proto/wire/bytes.hpp"

namespace proto::adapters {

/// A layer between a socket and a session, such as TLS, with no I/O of its own. After any call,
/// `output` may have bytes for the peer.
class Channel {
 public:
  Channel() = default;
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  virtual ~Channel() = default;

  /// Takes bytes from the peer.
  virtual void feed(Bytes input) = 0;
  /// Goes as far as the input allows, and says whether `read` and `write` may now be called.
  virtual bool handshake() = 0;
  /// The peer's next plain bytes, in `buffer`. Empty if there are none.
  virtual Bytes read(MutableBytes buffer) = 0;
  virtual void write(Bytes plain) = 0;
  virtual void say_goodbye() {}
  /// The key in the peer's TLS certificate, as NLA binds it. Empty if it has shown none.
  virtual Bytes peer_public_key() const { return {}; }

  virtual Bytes output() const = 0;
  virtual void clear_output() = 0;

  /// Whether the peer has said goodbye or, if there is an `error`, the channel has failed.
  bool ended() const { return ended_; }
  const std::string& error() const { return error_; }

 protected:
  void end(std::string error = {}) {
    if (!std::exchange(ended_, true)) error_ = std::move(error);
  }

 private:
  bool ended_ = false;
  std::string error_;
};

/// How a client comes to trust a server's certificate or RSA key. A fingerprint is a SHA-256, as
/// pairs of hexadecimal digits with colons between them.
struct Trust {
  std::string host{};     ///< The name or address that a certificate must be for.
  std::string ca_file{};  ///< PEM certificates. Empty for the system's store.
  bool verify = true;     ///< If false, any key is trusted.
  /// If given, only this key is trusted, whoever has signed it.
  std::string fingerprint{};
  /// Asked about a key that nothing else vouches for.
  std::function<bool(const std::string& fingerprint)> ask{};

  /// Why the key is not trusted, or nothing. `doubt` is empty if an authority vouches for it.
  std::string objection_to(const std::string& seen, std::string_view doubt) const {
    if (!fingerprint.empty()) {
      if (http::equal_ignoring_case(without_colons(seen), without_colons(fingerprint))) return {};
      return "its fingerprint is " + seen + ", and not the one that was given";
    }
    if (!verify || doubt.empty() || (ask && ask(seen))) return {};
    return std::string{doubt} + "; its fingerprint is " + seen;
  }

 private:
  static std::string without_colons(std::string text) {
    std::erase(text, ':');
    return text;
  }
};

inline std::string fingerprint_text(Bytes digest, char separator = ':') {
  constexpr std::string_view digits = "0123456789ABCDEF";
  std::string text;
  for (const unsigned byte : digest) {
    if (!text.empty()) text += separator;
    text += {digits[byte / 16], digits[byte % 16]};
  }
  return text;
}

}  // namespace proto::adapters
