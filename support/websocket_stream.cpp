#include "support/websocket_stream.hpp"

#include <fmt/format.h>

#include <optional>
#include <utility>
#include <vector>

#include "proto/adapters/channel.hpp"
#include "proto/adapters/openssl_websocket.hpp"
#include "proto/websocket.hpp"
#include "support/explain.hpp"
#include "support/printable.hpp"
#include "support/tally.hpp"

namespace deskproto {
namespace {

namespace ws = proto::websocket;
using proto::Bytes;

/// A browser hands over only whole messages, so shorter ones let it decode while the rest arrives.
constexpr std::size_t largest_message = 256 * 1024;

constexpr std::size_t largest_whole_message = std::size_t{64} << 20;

std::string close_reason(std::string_view text) {
  std::string reason = printable(text).substr(0, ws::Close::max_reason);
  while (!proto::is_utf8(proto::as_bytes(reason))) reason.pop_back();
  return reason;
}

/// Empty for an orderly close.
std::string explain(const ws::Close& close) {
  if (close.code == ws::CloseCode::normal || close.code == ws::CloseCode::going_away ||
      close.code == ws::CloseCode::no_status) {
    return {};
  }
  const std::string_view why = close.reason.empty() ? name_of(close.code) : close.reason.view();
  return fmt::format("the peer closed the WebSocket with code {}{}{}", static_cast<int>(close.code),
                     why.empty() ? "" : ": ", printable(why));
}

template <class Session>
class FramedStream final : public WebSocketStream, Stream::Handler {
 public:
  FramedStream(EventLoop& loop, std::unique_ptr<Stream> transport, const Session& session,
               Bytes early, Clock::duration ping_interval)
      : transport_{std::move(transport)},
        session_{session},
        early_{early.begin(), early.end()},
        ping_interval_{ping_interval},
        ping_timer_{loop},
        resume_timer_{loop} {
    transport_->start(*this);
    transport_->pause_reading(true);
    send_pending();
    schedule_ping();
  }

  void start(Stream::Handler& handler) override {
    handler_ = &handler;
    resume_timer_.start({}, [this] { resume(); });
  }

  void start_messages(MessageHandler& handler) override {
    message_handler_ = &handler;
    start(handler);
  }

  void write_message(ws::Opcode type, Bytes payload,
                     const std::shared_ptr<const void>& owner) override {
    if (session_.stage() == ws::Stage::open) send_message({type, payload}, owner);
  }

  void pause_reading(bool paused) override {
    if (std::exchange(paused_, paused) == paused) return;
    if (paused) return transport_->pause_reading(true);
    resume_timer_.start({}, [this] { resume(); });
  }

  void write(Bytes bytes) override { write(bytes, nullptr); }

  void write(Bytes bytes, std::shared_ptr<const void> owner) override {
    while (!bytes.empty() && session_.stage() == ws::Stage::open) {
      const Bytes payload = proto::up_to(bytes, largest_message);
      bytes = bytes.subspan(payload.size());
      send_message({.payload = payload}, owner);
    }
  }

  std::size_t unsent() const override { return transport_->unsent(); }

  void start_tls(std::unique_ptr<Channel> /*channel*/,
                 std::function<void()> /*established*/) override {
    fail(ws::CloseCode::internal_error, "TLS within a WebSocket is not supported; use wss://");
  }

  bool encrypted() const override { return transport_->encrypted(); }

  void close() override { close(ws::CloseCode::normal, {}); }

  void close(ws::CloseCode code, std::string_view reason) override {
    closed_by_user_ = true;
    say_goodbye(code, reason);
  }

  void write_mark(std::uint8_t number) override {
    if (session_.send(ws::Ping{Bytes{&number, 1}})) send_pending();
  }

  void probe() override {
    if (session_.send(ws::Ping{})) send_pending();
  }
  std::chrono::milliseconds silence(bool /*must_answer*/) const override {
    return transport_->silence(true);
  }

  const Endpoint& peer() const override { return transport_->peer(); }

  void count_in(Tally& tally) override {
    tally_ = &tally;
    transport_->count_in(tally);
  }

 private:
  struct MessageEnd {
    ws::Opcode type;
    std::size_t offset;
  };

  void send_message(const ws::Outgoing& message, const std::shared_ptr<const void>& owner) {
    const Bytes payload = message.payload;
    constexpr bool masks = std::is_same_v<Session, ws::Client>;
    const std::size_t room =
        session_.pending_output().size() + ws::max_header_size + (masks ? payload.size() : 0);
    if (frame_.size() < room) frame_.resize(room);
    const auto frame = [&] {
      if constexpr (masks) {
        return session_.send(message, frame_);
      } else {
        return session_.send_header(message, frame_);
      }
    }();
    if (!frame) return fail(ws::CloseCode::internal_error, deskproto::explain(frame.error()));
    masks ? transport_->write(*frame) : transport_->write_joined(*frame, payload, owner);
  }

  void send_pending() {
    for (Bytes bytes; !(bytes = session_.pending_output()).empty();) {
      transport_->write(bytes);
      session_.consume_output(bytes.size());
    }
  }

  void schedule_ping() {
    ping_timer_.start(ping_interval_, [this] {
      if (transport_->unsent() == 0 && session_.send(ws::Ping{})) send_pending();
      schedule_ping();
    });
  }

  void say_goodbye(ws::CloseCode code, std::string_view reason) {
    static_cast<void>(session_.send(ws::Close{code, close_reason(reason)}));
    send_pending();
    transport_->close();
  }

  void fail(ws::CloseCode code, std::string_view reason) {
    note_fault(reason);
    say_goodbye(code, reason);
  }

  void note_fault(std::string_view reason) {
    if (reason_) return;
    reason_ = reason;
    if (tally_ != nullptr) ++tally_->refused_malformed;
  }

  void resume() {
    if (handler_ == nullptr) return;
    if (!paused_) transport_->pause_reading(false);
    const std::weak_ptr alive = lifetime_;
    if (!paused_ && !early_.empty()) on_data(std::exchange(early_, {}));
    if (!alive.expired() && ended_) report_end();
  }

  void on_data(Bytes bytes) override {
    // The handler gets one call for each read, outside the session's loop, so it is free to pause,
    // close or destroy the stream.
    std::vector<std::uint8_t> received = std::move(spare_);
    if (message_handler_ == nullptr) received.clear();
    message_ends_.clear();
    for (const ws::Event& event : session_.receive(bytes)) {
      if (const auto* close = std::get_if<ws::Close>(&event)) {
        if (!reason_) reason_ = explain(*close);
      } else if (const auto* data = std::get_if<ws::Data>(&event); data != nullptr && !reason_) {
        gather(*data, received);
      } else if (const auto* pong = std::get_if<ws::Pong>(&event);
                 pong != nullptr && pong->data.size() == 1 && message_handler_ != nullptr) {
        message_handler_->on_mark(pong->data[0]);
      }
    }
    if (session_.error()) note_fault(deskproto::explain(session_.error()));
    if (session_.stage() == ws::Stage::closed) {
      say_goodbye(ws::CloseCode::normal, {});
    } else if (transport_->unsent() == 0) {
      // Otherwise pongs wait in the session, where a peer that never reads cannot pile them up.
      send_pending();
    }
    const std::weak_ptr alive = lifetime_;
    if (message_handler_ != nullptr) {
      deliver_messages(received, alive);
    } else if (!received.empty() && !closed_by_user_) {
      handler_->on_data(received);
    }
    if (!alive.expired()) spare_ = std::move(received);
  }

  void gather(const ws::Data& data, std::vector<std::uint8_t>& received) {
    if (message_handler_ == nullptr && data.type != ws::Opcode::binary) {
      return fail(ws::CloseCode::unsupported_data, "only binary messages are accepted here");
    }
    if (received.size() + data.payload.data.size() > largest_whole_message) {
      return fail(ws::CloseCode::message_too_big, "a message is over 64 MiB");
    }
    received.insert(received.end(), data.payload.data.begin(), data.payload.data.end());
    if (data.ends_message()) message_ends_.push_back({data.type, received.size()});
  }

  /// Leaves in `received` the beginning of a message that has not ended.
  void deliver_messages(std::vector<std::uint8_t>& received, const std::weak_ptr<void>& alive) {
    std::size_t start = 0;
    for (const auto [type, end] : message_ends_) {
      if (closed_by_user_) break;
      message_handler_->on_message(type, Bytes{received}.subspan(start, end - start));
      if (alive.expired()) return;
      start = end;
    }
    received.erase(received.begin(), received.begin() + static_cast<std::ptrdiff_t>(start));
  }

  void on_drained() override {
    send_pending();
    if (handler_ != nullptr && transport_->unsent() == 0) handler_->on_drained();
  }

  void on_closed(std::string_view reason) override {
    if (!reason_ && (closed_by_user_ || !reason.empty())) reason_ = reason;
    ended_ = true;
    ping_timer_.cancel();
    if (handler_ != nullptr) report_end();
  }

  void report_end() {
    if (std::exchange(end_reported_, true)) return;
    early_.clear();
    const std::string reason = reason_.value_or("the connection ended with no WebSocket Close");
    handler_->on_closed(reason);
  }

  std::unique_ptr<Stream> transport_;
  Session session_;
  std::vector<std::uint8_t> early_;
  std::vector<std::uint8_t> spare_;
  std::vector<std::uint8_t> frame_;
  Clock::duration ping_interval_;
  Timer ping_timer_;
  Timer resume_timer_;
  Stream::Handler* handler_ = nullptr;
  MessageHandler* message_handler_ = nullptr;
  Tally* tally_ = nullptr;
  std::vector<MessageEnd> message_ends_;
  std::optional<std::string> reason_;
  bool paused_ = false;
  bool closed_by_user_ = false;
  bool ended_ = false;
  bool end_reported_ = false;
  std::shared_ptr<void> lifetime_ = std::make_shared<char>();
};

}  // namespace

ws::Crypto& websocket_crypto() {
  static proto::adapters::OpenSslWebSocketCrypto crypto;
  return crypto;
}

std::unique_ptr<WebSocketStream> make_websocket_stream(EventLoop& loop,
                                                       std::unique_ptr<Stream> transport,
                                                       const ws::Server& session, Bytes early,
                                                       Clock::duration ping_interval) {
  return std::make_unique<FramedStream<ws::Server>>(loop, std::move(transport), session, early,
                                                    ping_interval);
}

std::unique_ptr<WebSocketStream> make_websocket_stream(EventLoop& loop,
                                                       std::unique_ptr<Stream> transport,
                                                       const ws::Client& session, Bytes early,
                                                       Clock::duration ping_interval) {
  return std::make_unique<FramedStream<ws::Client>>(loop, std::move(transport), session, early,
                                                    ping_interval);
}

}  // namespace deskproto
