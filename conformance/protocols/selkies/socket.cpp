#include "conformance/protocols/selkies/socket.hpp"

#include <fmt/format.h>

#include "proto/websocket/frame.hpp"

namespace deskproto::selkies {
namespace {

using proto::Side;
using proto::websocket::Opcode;

// The real upgrade may hold a token, so a capture gets this one, with the keys of RFC 6455, 1.3.
constexpr std::string_view recorded_request =
    "GET / HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\nSec-WebSocket-Version: 13\r\n\r\n";
constexpr std::string_view recorded_response =
    "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    "Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n\r\n";

Opcode opcode_of(common::RawMessage raw) {
  return raw.form == common::Form::text ? Opcode::text : Opcode::binary;
}

std::string other_protocol_in(const SelkiesMessage& first) {
  if (proto::as_text(first.raw.bytes).starts_with("RFB ")) return "rfb";
  if (is_signalling(first.dialect) ? first.signal.has_value() : first.parsed()) return {};
  for (const Dialect other : {Dialect::document, Dialect::upstream}) {
    if (belongs_to(other, Side::server, first.raw)) return std::string{name_of(other)};
  }
  return {};
}

}  // namespace

Socket::Socket(engine::Context& context, Dialect dialect)
    : Peer{context, Side::client}, dialect_{dialect} {}

void Socket::open(const Target& target) {
  ending_.reset();
  close_reason_.reset();
  stream_ = target.connect(context_.loop);
  static_cast<WebSocketStream&>(*stream_).start_messages(*this);
  if (!context_.keeps_transcripts) return;
  transcript_->restart();
  transcript_->add(Side::client, proto::as_bytes(recorded_request));
  transcript_->add(Side::server, proto::as_bytes(recorded_response));
}

void Socket::require_own_protocol() const {
  if (other_protocol_.empty()) return;
  throw Unsupported{
      fmt::format("this URL speaks {0}; use the path of {1}, or check it with --protocol {0}",
                  other_protocol_, name_of(dialect_))};
}

void Socket::send_raw(common::RawMessage raw) {
  observer_.read(Side::client, raw);
  transcript_->add(Side::client, framed(Side::client, raw));
  static_cast<WebSocketStream&>(*stream_).write_message(opcode_of(raw), raw.bytes, nullptr);
}

void Socket::on_message(Opcode type, proto::Bytes payload) {
  const common::RawMessage raw{type == Opcode::text ? common::Form::text : common::Form::binary,
                               payload};
  note_received(framed(Side::server, raw));
  end_if_overworked();
  if (ended()) return;
  const SelkiesMessage message = observer_.read(Side::server, raw);
  if (messages_++ == 0) other_protocol_ = other_protocol_in(message);
  take(message);
}

/// A mask of zeros leaves the payload as it is.
std::vector<std::uint8_t> Socket::framed(Side from, common::RawMessage raw) {
  namespace ws = proto::websocket;
  const ws::FrameHeader header{
      .opcode = opcode_of(raw), .masked = from == Side::client, .length = raw.bytes.size()};
  std::vector<std::uint8_t> bytes(ws::max_header_size + raw.bytes.size());
  bytes.resize(ws::serialise_frame_unchecked(header, raw.bytes, bytes).size());
  return bytes;
}

}  // namespace deskproto::selkies
