#pragma once

#include <memory>
#include <string>

#include "conformance/engine/peer.hpp"
#include "conformance/protocols/target.hpp"
#include "proto/rdp/event.hpp"

namespace deskproto::rdp {

/// An RDP connection to a live server, as a carrier of the sound channel. Pictures are dropped.
class Link : public engine::Peer, Stream::Handler {
 public:
  /// Throws `Unreachable`.
  Link(engine::Context& context, const Target& target);
  /// Leaves in good order, since some servers take one client at a time.
  ~Link() override;

  /// Throws `Refused`, `Unsupported` or `Fault`.
  void log_in();

  void send_sound(proto::Bytes message);
  /// Takes a key or pointer event. The pointer is kept within the screen.
  void send_input(const proto::rdp::Event& event);

  /// Such as `TLS, 1024x768`.
  std::string summary() const;

 protected:
  /// Gets each whole message of the channel.
  virtual void on_sound(proto::Bytes /*message*/) {}

 private:
  struct Session;

  void on_data(proto::Bytes bytes) override;
  void on_closed(std::string_view reason) override;
  void on_event(const proto::rdp::Event& event);
  void start_tls();
  void open_graphics();
  void flush();
  template <class M>
  void send(const M& message);
  [[noreturn]] void throw_login_failure() const;

  const Target& target_;
  std::unique_ptr<Session> session_;
  proto::Size size_;
  std::string opening_;    ///< The server's first bytes, which show what else it might be.
  std::string complaint_;  ///< From the server's ErrorInfo.
  bool activated_ = false;
};

}  // namespace deskproto::rdp
