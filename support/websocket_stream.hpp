#pragma once

#include <memory>
#include <string_view>

#include "proto/websocket/event.hpp"
#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace proto::websocket {
class Client;
class Crypto;
class Server;
}  // namespace proto::websocket

namespace deskproto {

/// The binary messages of a WebSocket as one byte stream. Each write is one message, unless it is
/// over 256 KiB. Text from the peer is refused with close code 1003. `start_tls` ends the stream:
/// a WebSocket is encrypted from below or not at all.
class WebSocketStream : public Stream {
 public:
  /// Well within the minute after which nginx and most load balancers drop a silent connection.
  static constexpr std::chrono::seconds default_ping_interval{20};

  /// For a protocol that is made of messages rather than of bytes.
  class MessageHandler : public Handler {
   public:
    /// One whole text or binary message, which lives until this returns.
    virtual void on_message(proto::websocket::Opcode type, proto::Bytes payload) = 0;
    /// The peer has had all that came before this mark. It need not answer each one. This call must
    /// not destroy the stream.
    virtual void on_mark(std::uint8_t /*number*/) {}

   protected:
    ~MessageHandler() = default;

   private:
    void on_data(proto::Bytes /*bytes*/) final {}
  };

  /// In place of `start`. Text is then accepted, and a message over 64 MiB is not.
  virtual void start_messages(MessageHandler& handler) = 0;
  /// Queues one message, however long. With an `owner`, a server does not copy it. Text that
  /// is not UTF-8 ends the stream.
  virtual void write_message(proto::websocket::Opcode type, proto::Bytes payload,
                             const std::shared_ptr<const void>& owner) = 0;

  /// Queues a ping, whose pong calls `on_mark`.
  virtual void write_mark(std::uint8_t number) = 0;

  using Stream::close;
  /// Like `close()`, but tells the peer why. A long reason is shortened.
  virtual void close(proto::websocket::CloseCode code, std::string_view reason) = 0;
};

proto::websocket::Crypto& websocket_crypto();

/// Both take over a session whose handshake has succeeded, with its pending output. `early` is
/// what the peer has sent that the session has not seen.
std::unique_ptr<WebSocketStream> make_websocket_stream(
    EventLoop& loop, std::unique_ptr<Stream> transport, const proto::websocket::Server& session,
    proto::Bytes early, Clock::duration ping_interval = WebSocketStream::default_ping_interval);
std::unique_ptr<WebSocketStream> make_websocket_stream(
    EventLoop& loop, std::unique_ptr<Stream> transport, const proto::websocket::Client& session,
    proto::Bytes early, Clock::duration ping_interval = WebSocketStream::default_ping_interval);

}  // namespace deskproto
