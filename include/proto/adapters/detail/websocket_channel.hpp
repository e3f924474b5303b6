#pragma once

#include <functional>
#include <string>
#include <type_traits>
#include <utility>

#include "proto/adapters/channel.hpp"
#include "proto/adapters/detail/byte_queue.hpp"
#include "proto/adapters/failure.hpp"
#include "proto/adapters/openssl_websocket.hpp"
#include "proto/websocket/client.hpp"
#include "proto/websocket/server.hpp"

namespace proto::adapters::detail {

/// A stream of bytes in binary messages. `Session` is `websocket::Server` or `websocket::Client`.
template <class Session>
class WebSocketChannel final : public Channel {
  static constexpr bool is_server = std::is_same_v<Session, websocket::Server>;

 public:
  explicit WebSocketChannel(std::function<bool(const http::Request&)> admits)
    requires is_server
      : admits_{std::move(admits)} {}

  /// The request's `protocols` must be a literal.
  explicit WebSocketChannel(const websocket::UpgradeRequest& request)
    requires(!is_server)
  {
    if (const Result<void> sent = session_.send(request); !sent) {
      throw Failure{std::string{"cannot ask for a WebSocket: "} + ErrorText{sent.error()}.c_str()};
    }
    take_session_output();
  }

  void feed(Bytes input) override {
    if (ended() || !fault_.empty()) return;
    for (const websocket::Event& event : session_.receive(input)) {
      if (const auto* request = std::get_if<http::Request>(&event)) answer(*request);
      opened_ |= session_.stage() == websocket::Stage::open;
      if (const auto* data = std::get_if<websocket::Data>(&event); data && fault_.empty()) {
        data->type == websocket::Opcode::binary ? plain_.add(data->payload.data) : refuse_text();
      }
      take_session_output();
    }
    take_session_output();
    if (session_.error() && fault_.empty()) fault_ = ErrorText{session_.error()}.view();
    end_if_over();
  }

  bool handshake() override { return opened_; }

  Bytes read(MutableBytes buffer) override {
    end_if_over();
    return plain_.move_to(buffer);
  }

  void write(Bytes plain) override {
    // Servers limit the size of a message, as ours does to 1 MiB.
    const std::size_t longest = is_server ? plain.size() : 64 * 1024;
    while (!plain.empty() && session_.stage() == websocket::Stage::open) {
      const websocket::Outgoing message{.payload = up_to(plain, longest)};
      plain = plain.subspan(message.payload.size());
      const std::size_t size = session_.send(message, {}).needed();
      if (!session_.send(message, output_.grow(size))) end("cannot write a WebSocket frame");
    }
  }

  void say_goodbye() override {
    static_cast<void>(session_.send(websocket::Close{}));
    take_session_output();
  }

  Bytes output() const override { return output_.view(); }
  void clear_output() override { output_.clear(); }

 private:
  void answer([[maybe_unused]] const http::Request& request) {
    if constexpr (is_server) {
      if (admits_(request)) return static_cast<void>(session_.accept(request, "binary"));
      static_cast<void>(session_.refuse(403));
      fault_ = "its Origin is not allowed";
    }
  }

  void refuse_text() {
    static_cast<void>(session_.send(websocket::Close{websocket::CloseCode::unsupported_data}));
    fault_ = "a message of text";
  }

  void take_session_output() {
    output_.add(session_.pending_output());
    session_.consume_output(session_.pending_output().size());
  }

  /// What came before the end is read first.
  void end_if_over() {
    if (!plain_.empty()) return;
    if (!fault_.empty()) end("WebSocket failed: " + fault_);
    if (session_.stage() == websocket::Stage::closed) end();
  }

  OpenSslWebSocketCrypto crypto_;
  Session session_{crypto_};
  std::function<bool(const http::Request&)> admits_;
  bool opened_ = false;
  std::string fault_;
  ByteQueue plain_;
  ByteQueue output_;
};

}  // namespace proto::adapters::detail
