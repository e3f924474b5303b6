#include "reference_server/protocols/selkies/socket_link.hpp"

#include "support/log.hpp"

namespace deskproto::server::selkies {

using proto::selkies::Form;
using proto::websocket::Opcode;

SocketLink::SocketLink(EventLoop& loop, std::unique_ptr<WebSocketStream> stream,
                       std::unique_ptr<Ticket> ticket, Tally& tally)
    : Link{stream->peer().to_string(), tally},
      ticket_{std::move(ticket)},
      stream_{std::move(stream)},
      turn_timer_{loop, [this] { on_drained(); }} {
  stream_->count_in(tally);
}

bool SocketLink::start(Handler& handler, std::size_t memory) {
  log::info("{}: connected", name());
  handler_ = &handler;
  // Its place may have gone to another in the moment before the upgrade.
  ticket_->on_dropped([this](std::string_view reason) {
    hang_up(proto::websocket::CloseCode::try_again_later, reason);
  });
  stream_->start_messages(*this);
  admitted_ = ticket_->logged_in(memory);
  if (admitted_) {
    measure_round_trip();
    return true;
  }
  ++tally().refused_full;
  log::warn("{}: closing the connection: {}", name(), Ticket::no_memory);
  hang_up(proto::websocket::CloseCode::try_again_later, Ticket::no_memory);
  return false;
}

void SocketLink::hang_up(proto::websocket::CloseCode code, std::string_view reason) {
  stream_->close(code, reason);
}

void SocketLink::close(std::string_view reason) {
  hang_up(proto::websocket::CloseCode::internal_error, reason);
}

void SocketLink::transmit(proto::selkies::RawMessage raw) {
  stream_->write_message(raw.form == Form::text ? Opcode::text : Opcode::binary, raw.bytes,
                         nullptr);
  bytes_sent_ += raw.bytes.size();
}

void SocketLink::measure_round_trip() {
  stream_->write_mark(next_mark_++);
  model_.probe(microseconds_of(Clock::now()));
}

bool SocketLink::has_turn() {
  if (!answers_marks_ || model_.is_near()) return true;
  if (!turn_timer_.has_turn(model_)) return false;
  if (model_.wants_probe(microseconds_of(Clock::now()))) measure_round_trip();
  return true;
}

void SocketLink::sent_bulk(std::size_t bytes) {
  if (model_.is_near() || model_.saturated()) return;
  stream_->write_mark(next_mark_++);
  model_.sent(bytes, microseconds_of(Clock::now()));
}

void SocketLink::on_mark(std::uint8_t number) {
  const auto later = static_cast<std::uint8_t>(next_mark_ - number - 1);
  if (later >= model_.unanswered()) return;
  while (model_.unanswered() > later) model_.answered(microseconds_of(Clock::now()));
  answers_marks_ = true;
  turn_timer_.on_answer();
}

void SocketLink::on_message(Opcode type, proto::Bytes payload) {
  handler_->on_message({type == Opcode::text ? Form::text : Form::binary, payload});
}

void SocketLink::on_closed(std::string_view reason) {
  log::info("{}: disconnected{}{}", name(), reason.empty() ? "" : ": ", reason);
  handler_->on_disconnected();
}

}  // namespace deskproto::server::selkies
