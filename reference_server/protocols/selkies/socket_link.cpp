#include "reference_server/protocols/selkies/socket_link.hpp"

#include "support/log.hpp"

namespace deskproto::server::selkies {

using proto::selkies::Form;
using proto::websocket::Opcode;

SocketLink::SocketLink(std::unique_ptr<WebSocketStream> stream, std::unique_ptr<Ticket> ticket,
                       Tally& tally)
    : Link{stream->peer().to_string(), tally},
      ticket_{std::move(ticket)},
      stream_{std::move(stream)} {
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
  if (admitted_) return true;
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

void SocketLink::on_message(Opcode type, proto::Bytes payload) {
  handler_->on_message({type == Opcode::text ? Form::text : Form::binary, payload});
}

void SocketLink::on_closed(std::string_view reason) {
  log::info("{}: disconnected{}{}", name(), reason.empty() ? "" : ": ", reason);
  handler_->on_disconnected();
}

}  // namespace deskproto::server::selkies
