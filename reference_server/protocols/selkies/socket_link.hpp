#pragma once

#include <memory>
#include <utility>

#include "proto/link_model.hpp"
#include "reference_server/core/turn_timer.hpp"
#include "reference_server/protocols/selkies/link.hpp"
#include "support/connection_limits.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::server::selkies {

/// Follows each frame with a ping, whose pong measures the link.
class SocketLink final : public Link, WebSocketStream::MessageHandler {
 public:
  class Handler {
   public:
    virtual void on_message(proto::selkies::RawMessage raw) = 0;
    virtual void on_drained() = 0;
    /// The last call, which may destroy the link.
    virtual void on_disconnected() = 0;

   protected:
    ~Handler() = default;
  };

  SocketLink(EventLoop& loop, std::unique_ptr<WebSocketStream> stream,
             std::unique_ptr<Ticket> ticket, Tally& tally);

  /// False, having hung up, if there is not that much `memory` for the viewer.
  bool start(Handler& handler, std::size_t memory);
  void hang_up(proto::websocket::CloseCode code, std::string_view reason);

  std::uint64_t bytes_sent() const override { return bytes_sent_; }
  void pause_reading(bool paused) override { stream_->pause_reading(paused); }
  void probe() override { stream_->probe(); }
  std::chrono::milliseconds silence() const override { return stream_->silence(true); }
  void transmit(proto::selkies::RawMessage raw) override;

  std::optional<double> rate() const override { return model_.rate(); }
  bool has_turn() override;
  void sent_bulk(std::size_t bytes) override;

 private:
  std::size_t unsent() const override { return stream_->unsent(); }
  void close(std::string_view reason) override;
  void measure_round_trip();

  void on_message(proto::websocket::Opcode type, proto::Bytes payload) override;
  void on_mark(std::uint8_t number) override;
  void on_drained() override {
    if (admitted_) handler_->on_drained();
  }
  void on_closed(std::string_view reason) override;

  std::unique_ptr<Ticket> ticket_;
  std::unique_ptr<WebSocketStream> stream_;
  Handler* handler_ = nullptr;
  bool admitted_ = false;
  std::uint64_t bytes_sent_ = 0;
  proto::LinkModel model_;
  std::uint8_t next_mark_ = 0;
  bool answers_marks_ = false;
  core::TurnTimer turn_timer_;
};

}  // namespace deskproto::server::selkies
