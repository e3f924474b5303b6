#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "conformance/protocols/selkies/socket.hpp"
#include "conformance/protocols/vnrit/transport.hpp"

namespace deskproto::vnrit {

namespace input = proto::selkies::vnrit;
using selkies::Dialect;
using selkies::Signal;

/// A client of vnrit's signalling, or of Selkies', which differ in who offers. It judges all that
/// it is sent, and sends nothing by itself. Waits throw `Fault`.
class Client final : public selkies::Socket {
 public:
  /// Opens the WebSocket. Throws `Failure`.
  Client(engine::Context& context, const Target& target, Dialect dialect);
  /// The socket ends before the transport does, so that no input is left behind on it.
  ~Client() override { close(); }

  /// Sends `ready` or an offer.
  void ask(std::optional<std::string> session_id = std::nullopt);
  /// Asks, if that is still to do, and waits for the server's description.
  const sdp::Description& describe();
  /// Describes, answers if that is our part, and starts the connectivity checks.
  void negotiate();
  /// Negotiates, and waits for a check to be answered.
  void reach();
  /// Reaches the server, and waits for DTLS.
  void connect();
  /// A server drops input until its own end of DTLS is done, which its first RTP packet shows.
  void connect_for_input();
  /// Gives the server the time to react to what it was sent, where no reply is due.
  void settle();

  using Socket::send;
  void send(const Signal& signal) { send_text(write_signal(signal)); }
  void send_text(std::string_view text) { send_raw(proto::selkies::RawMessage::text(text)); }

  std::string describe_silence() const override;
  /// Throws the first fault in the form or the order of the server's messages.
  void require_well_formed() const;
  /// Throws if the server has sent an `error`.
  void require_no_error(const std::string& expected) const;

  Transport& transport() { return transport_; }
  /// The message that had the server's description.
  const std::optional<Signal>& described() const { return described_; }
  /// Those that came in messages of their own.
  const std::vector<Signal>& candidates() const { return candidates_; }
  /// The latest places of the cursor, the newest last.
  const std::deque<proto::Point>& positions() const { return positions_; }
  std::size_t errors() const { return errors_; }

  /// Another client of the same server.
  std::unique_ptr<Client> companion() const {
    return std::make_unique<Client>(context_, target_, dialect());
  }

 private:
  /// Gives the server's address.
  std::string open_socket();
  void take(const selkies::SelkiesMessage& message) override;
  void act_on(const Signal& signal);
  Signal::Kind servers_part() const;

  const Target& target_;
  Transport transport_;
  bool asked_ = false;
  bool negotiated_ = false;
  std::optional<Signal> described_;
  std::optional<sdp::Description> description_;  ///< It views `described_`.
  std::vector<Signal> candidates_;
  std::deque<proto::Point> positions_;
  std::size_t errors_ = 0;
  std::string last_error_;
  std::optional<Fault> malformed_;
};

}  // namespace deskproto::vnrit
