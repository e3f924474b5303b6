#pragma once

#include <deque>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "conformance/captures/selkies_message.hpp"
#include "conformance/client/errors.hpp"
#include "conformance/client/target.hpp"
#include "conformance/vnrit/transport.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::vnrit {

namespace input = proto::selkies::vnrit;
using captures::Dialect;
using captures::Signal;

/// A client of vnrit's signalling, or of Selkies', which differ in who offers. It judges all that
/// it is sent, and sends nothing by itself. Waits throw `client::Fault`.
class Client final : private WebSocketStream::MessageHandler {
 public:
  /// Opens the WebSocket. Throws `Failure`.
  Client(EventLoop& loop, const client::Target& target, Dialect dialect);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client();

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

  template <class M>
  void send(const M& message) {
    std::vector<std::uint8_t> buffer(proto::selkies::serialise_unchecked(message, {}).needed());
    send_raw(*proto::selkies::serialise_unchecked(message, buffer));
  }
  void send(const Signal& signal) { send_text(write_signal(signal)); }
  void send_text(std::string_view text) { send_raw(proto::selkies::RawMessage::text(text)); }
  void send_raw(proto::selkies::RawMessage raw);

  /// Whether `done` came to hold in time. Throws if the server closes first.
  bool wait(const std::function<bool()>& done, Clock::duration patience);
  void await(const std::function<bool()>& done, const std::string& expected);
  /// How long to wait for what a server may leave out.
  Clock::duration grace() const { return target_.timeout / 10; }

  /// Throws the first fault in the form or the order of the server's messages.
  void require_well_formed() const;
  /// Throws if the server has sent an `error`.
  void require_no_error(const std::string& expected) const;

  Dialect dialect() const { return dialect_; }
  bool ended() const { return ending_.has_value(); }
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
    return std::make_unique<Client>(loop_, target_, dialect_);
  }

 private:
  void on_message(proto::websocket::Opcode type, proto::Bytes payload) override;
  void on_closed(std::string_view reason) override;
  void take(const Signal& signal);
  Signal::Kind servers_part() const;

  EventLoop& loop_;
  const client::Target& target_;
  Dialect dialect_;
  captures::SelkiesObserver observer_{dialect_};
  std::unique_ptr<WebSocketStream> stream_;
  Transport transport_;
  bool asked_ = false;
  bool negotiated_ = false;
  std::size_t messages_ = 0;
  std::string other_protocol_;  ///< If the first message gave one away.
  std::optional<Signal> described_;
  std::optional<sdp::Description> description_;  ///< It views `described_`.
  std::vector<Signal> candidates_;
  std::deque<proto::Point> positions_;
  std::size_t errors_ = 0;
  std::string last_error_;
  std::optional<client::Fault> malformed_;
  std::optional<std::string> ending_;
};

}  // namespace deskproto::vnrit
