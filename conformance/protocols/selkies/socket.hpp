#pragma once

#include <vector>

#include "conformance/engine/peer.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"
#include "conformance/protocols/target.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::selkies {

/// A client's WebSocket, for the messages of any dialect.
class Socket : public engine::Peer, WebSocketStream::MessageHandler {
 public:
  template <class M>
  void send(const M& message) {
    std::vector<std::uint8_t> buffer(common::serialise_unchecked(message, {}).needed());
    send_raw(*common::serialise_unchecked(message, buffer));
  }
  void send_raw(common::RawMessage raw);

  Dialect dialect() const { return dialect_; }

 protected:
  Socket(engine::Context& context, Dialect dialect);

  /// Connects, in place of any earlier connection. Throws `Unreachable`.
  void open(const Target& target);
  /// Throws `Unsupported` if the first message has shown the server to speak something else.
  void require_own_protocol() const;
  virtual void take(const SelkiesMessage& message) = 0;

  std::size_t messages_ = 0;
  std::string other_protocol_;

 private:
  void on_message(proto::websocket::Opcode type, proto::Bytes payload) final;
  void on_closed(std::string_view reason) final { note_closed(reason); }
  static std::vector<std::uint8_t> framed(proto::Side from, common::RawMessage raw);

  Dialect dialect_;
  SelkiesObserver observer_{dialect_};
};

}  // namespace deskproto::selkies
