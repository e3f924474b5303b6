#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "conformance/client/target.hpp"
#include "proto/rdp/event.hpp"

namespace deskproto::rdpsnd {

/// An RDP connection to a live server, as a carrier of the sound channel. Pictures are dropped.
class Link final : Stream::Handler {
 public:
  using Receiver = std::function<void(proto::Bytes)>;

  /// `on_sound` gets each whole message of the channel. Throws `Unreachable`.
  Link(EventLoop& loop, const client::Target& target, Receiver on_sound);
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  /// Leaves in good order, since some servers take one client at a time.
  ~Link();

  /// Throws `Refused`, `Unsupported` or `Fault`.
  void log_in();
  /// Says whether `done` came to hold before `patience` ran out or the connection ended.
  bool wait(const std::function<bool()>& done, Clock::duration patience);

  void send_sound(proto::Bytes message);
  /// Takes a key or pointer event. The pointer is kept within the screen.
  void send_input(const proto::rdp::Event& event);

  bool ended() const { return ending_.has_value(); }
  /// Why it ended, in words that fit after "seen".
  std::string ending() const { return ending_.value_or(""); }
  /// Such as `TLS, 1024x768`.
  std::string summary() const;

 private:
  struct Session;

  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override;
  void on_event(const proto::rdp::Event& event);
  void start_tls();
  void flush();
  void end(std::string why);
  template <class M>
  void send(const M& message);
  [[noreturn]] void throw_login_failure() const;

  EventLoop& loop_;
  const client::Target& target_;
  Receiver on_sound_;
  std::unique_ptr<Session> session_;
  std::unique_ptr<Stream> stream_;
  proto::Size size_;
  std::string opening_;    ///< The server's first bytes, which show what else it might be.
  std::string complaint_;  ///< From the server's ErrorInfo.
  std::optional<std::string> ending_;
  bool activated_ = false;
  bool closed_ = false;
};

}  // namespace deskproto::rdpsnd
