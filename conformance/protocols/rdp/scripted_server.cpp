#include "conformance/protocols/rdp/scripted_server.hpp"

#include "support/explain.hpp"
#include "support/nla.hpp"
#include "support/tls.hpp"

namespace deskproto::rdp {

ScriptedServer::ScriptedServer(engine::Context& context, std::unique_ptr<Stream> stream,
                               const std::optional<std::string>& password, bool dynamic)
    : Peer{context, proto::Side::server},
      channel_name_{dynamic ? proto::rdpsnd::dynamic_channel_name : proto::rdpsnd::channel_name},
      session_{{.password = password ? proto::Text{*password} : proto::Text{},
                .check_password = password.has_value(),
                .size = {320, 240},
                .nla = new_nla_config(),
                .dynamic_channels = {&channel_name_, dynamic ? 1U : 0U}}} {
  stream_ = std::move(stream);
  stream_->start(*this);
}

ScriptedServer::~ScriptedServer() { stream_.reset(); }

void ScriptedServer::activate() {
  if (wait([&] { return session_.running() && !session_.conversation().opening_channels(); },
           timeout()))
    return;
  if (session_.error().field == "password") {
    throw Unsupported{"the client gave another password than the one in --password-file"};
  }
  const proto::rdp::Stage stage = session_.conversation().stage();
  if (session_.error().cause == proto::Cause::refused ||
      stage <= proto::rdp::Stage::connect_initial) {
    throw Unsupported{"the client did not come through TLS (" + describe_silence() +
                      "); have it trust any certificate, and for NLA give --password-file"};
  }
  throw Fault{"the rest of the connection sequence", describe_silence()};
}

bool ScriptedServer::leaves_at_nla() {
  const proto::rdp::Conversation& conversation = session_.conversation();
  wait([&] { return conversation.user() != 0; }, timeout());
  return closed() && !session_.error() && conversation.stage() == proto::rdp::Stage::nla;
}

bool ScriptedServer::has_channel() const {
  return session_.conversation().channel_id(channel_name_) != 0;
}

void ScriptedServer::send_bytes(proto::Bytes message) {
  if (ended()) return;
  const proto::Bytes start = proto::up_to(message, LastBytes::most);
  last_bytes_.sent.assign(start.begin(), start.end());
  std::vector<std::uint8_t> buffer(2 * message.size() + 1024);
  const auto written = session_.send(
      proto::rdp::ChannelMessage{session_.conversation().channel_id(channel_name_), message},
      buffer);
  if (written) write(*written);
}

void ScriptedServer::flush() {
  const proto::Bytes output = session_.pending_output();
  if (!output.empty()) write_secret(output, sent_filter_.pass(output));
  session_.consume_output(output.size());
}

void ScriptedServer::on_data(proto::Bytes bytes) {
  std::vector<std::uint8_t> recorded = received_filter_.pass(bytes);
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
  const std::shared_ptr<TlsContext> tls = TlsContext::self_signed();
  stream_->start_tls(tls->open(), [this, tls] {
    record_plain_start(*transcript_);
    sent_filter_.start();
    received_filter_.start();
    session_.tls_established(tls->public_key());
  });
}

void ScriptedServer::on_event(const proto::rdp::Event& event) {
  if (std::holds_alternative<proto::rdp::Disconnect>(event)) return end("the client disconnected");
  const auto* data = std::get_if<proto::rdp::ChannelData>(&event);
  if (data == nullptr || data->channel_name.view() != channel_name_) return;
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
