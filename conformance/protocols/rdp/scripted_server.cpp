#include "conformance/protocols/rdp/scripted_server.hpp"

#include "conformance/protocols/rdp/link.hpp"
#include "support/explain.hpp"
#include "support/tls.hpp"

namespace deskproto::rdp {

ScriptedServer::ScriptedServer(engine::Context& context, std::unique_ptr<Stream> stream)
    : Peer{context, proto::Side::server} {
  stream_ = std::move(stream);
  stream_->start(*this);
}

ScriptedServer::~ScriptedServer() { stream_.reset(); }

void ScriptedServer::activate() {
  if (wait([&] { return session_.running(); }, timeout())) return;
  const proto::rdp::Stage stage = session_.conversation().stage();
  if (session_.error().cause == proto::Cause::refused ||
      stage <= proto::rdp::Stage::connect_initial) {
    throw Unsupported{"the client did not come through TLS (" + describe_silence() +
                      "); have it allow TLS without NLA, and trust any certificate"};
  }
  throw Fault{"the rest of the connection sequence", describe_silence()};
}

bool ScriptedServer::has_channel() const {
  return session_.conversation().channel_id(proto::rdpsnd::channel_name) != 0;
}

void ScriptedServer::send_bytes(proto::Bytes message) {
  if (ended()) return;
  const proto::Bytes start = proto::up_to(message, LastBytes::most);
  last_bytes_.sent.assign(start.begin(), start.end());
  std::vector<std::uint8_t> buffer(2 * message.size() + 1024);
  const auto written = session_.send(
      proto::rdp::ChannelMessage{session_.conversation().channel_id(proto::rdpsnd::channel_name),
                                 message},
      buffer);
  if (written) write(*written);
}

void ScriptedServer::flush() {
  if (!session_.pending_output().empty()) write(session_.pending_output());
  session_.consume_output(session_.pending_output().size());
}

void ScriptedServer::on_data(proto::Bytes bytes) {
  std::vector<std::uint8_t> recorded(bytes.begin(), bytes.end());
  bool wants_tls = false;
  for (const proto::rdp::Event& event : session_.receive(bytes)) {
    wants_tls |= std::holds_alternative<proto::rdp::StartTls>(event);
    if (const auto* login = std::get_if<proto::rdp::ClientInfo>(&event))
      blank_out(recorded, login->password);
    on_event(event);
  }
  note_received(recorded);
  flush();
  if (session_.error()) return end(explain(session_.error()));
  if (!wants_tls) return;
  stream_->start_tls(TlsContext::self_signed()->open(), [this] {
    record_plain_start(*transcript_);
    session_.tls_established();
  });
}

void ScriptedServer::on_event(const proto::rdp::Event& event) {
  if (std::holds_alternative<proto::rdp::Disconnect>(event)) return end("the client disconnected");
  const auto* data = std::get_if<proto::rdp::ChannelData>(&event);
  if (data == nullptr || data->channel_name.view() != proto::rdpsnd::channel_name) return;
  const proto::Result<proto::Bytes> whole = joiner_.add(data->payload);
  if (!whole) return whole.need_more() ? void() : end(explain(whole.error()));
  constexpr std::size_t most_messages = 10'000;
  if (received_.size() == most_messages) return end("more messages than the tool can keep");
  Received& kept = received_.emplace_back(
      Received{.bytes = {whole->begin(), whole->end()}, .time = Clock::now()});
  kept.message = proto::rdpsnd::parse(proto::Side::client, kept.bytes, {}, {.formats = UINT16_MAX});
  const proto::Bytes start = proto::up_to(kept.bytes, LastBytes::most);
  last_bytes_.received.assign(start.begin(), start.end());
}

}  // namespace deskproto::rdp
