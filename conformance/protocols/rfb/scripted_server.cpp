#include "conformance/protocols/rfb/scripted_server.hpp"

#include <fmt/format.h>

#include "conformance/protocols/rfb/connection.hpp"
#include "support/explain.hpp"

namespace deskproto::rfb {

using namespace proto::rfb;

ScriptedServer::ScriptedServer(engine::Context& context, std::unique_ptr<Stream> stream)
    : Peer{context, proto::Side::server} {
  stream_ = std::move(stream);
  stream_->start(*this);
}

ScriptedServer::~ScriptedServer() { stream_.reset(); }

void ScriptedServer::queue_bytes(proto::Bytes bytes) {
  for (const proto::Bytes each : {session_.pending_output(), bytes}) {
    queued_.insert(queued_.end(), each.begin(), each.end());
  }
  session_.consume_output(session_.pending_output().size());
}

void ScriptedServer::write_queued(std::size_t count) {
  const proto::Bytes piece = proto::up_to(queued_, count);
  if (!piece.empty() && !closed()) write(piece);
  bytes_sent_ += piece.size();
  queued_.erase(queued_.begin(), queued_.begin() + std::ssize(piece));
}

void ScriptedServer::flush() {
  queue_bytes({});
  is_flushing_ = true;
  while (write_size_ > 0 && queued_.size() > write_size_ && !ended()) {
    write_queued(write_size_);
    pause(std::chrono::milliseconds{1});
  }
  write_queued(queued_.size());
  is_flushing_ = false;
  read({});
}

void ScriptedServer::start_tls(std::unique_ptr<Channel> channel) {
  stream_->start_tls(std::move(channel), [this] { session_.tls_established(); });
}

void ScriptedServer::record_plain_login() {
  rfb::record_plain_login(*transcript_, conversation().handshake().security());
}

void ScriptedServer::await_request() {
  require_open();
  await([&] { return may_update(); }, "a request for the next update");
}

void ScriptedServer::on_data(proto::Bytes bytes) {
  // A password may come in one write with the choice of its sub-type.
  const Stage stage = conversation().stage();
  const bool is_secret = stage >= Stage::vencrypt_choice && stage <= Stage::security_result;
  is_secret ? note_received(std::vector<std::uint8_t>(bytes.size())) : note_received(bytes);
  read(bytes);
}

void ScriptedServer::read(proto::Bytes bytes) {
  constexpr std::size_t largest_event_log = 256U << 20;
  if (ended()) return;
  // The session's own answer to a fence would count as its announcement.
  EncodingSet announced = conversation().announced();
  for (const Event& event : session_.receive(bytes)) {
    if (session_.violation() && on_violation) on_violation(event, session_.violation(), announced);
    handle(event);
    queue_bytes({});
    announced = conversation().announced();
  }
  if (!is_flushing_) write_queued(queued_.size());
  if (error()) end("bytes that cannot be read: " + explain(error()));
  if (events_.bytes() > largest_event_log) end("more messages than the tool can keep");
}

void ScriptedServer::handle(const Event& event) {
  if (std::holds_alternative<VncResponse>(event) || std::holds_alternative<PlainLogin>(event) ||
      std::holds_alternative<AppleResponse>(event)) {
    if (on_credentials) on_credentials(event);
    return;
  }
  is_asking_ |= std::holds_alternative<FramebufferUpdateRequest>(event);
  for (const Breach& breach : judge_.add(event, conversation())) {
    if (on_breach) on_breach(breach);
  }
  events_.add(event);
}

void ScriptedServer::on_closed(std::string_view reason) { note_closed(reason); }

}  // namespace deskproto::rfb
