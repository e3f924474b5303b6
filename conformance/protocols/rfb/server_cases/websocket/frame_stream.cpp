#include "conformance/protocols/rfb/server_cases/websocket/frame_stream.hpp"

#include <utility>

#include "support/explain.hpp"
#include "support/secrets.hpp"
#include "support/websocket_stream.hpp"

namespace deskproto::rfb::server_cases {

namespace ws = proto::websocket;
namespace http = proto::http;

namespace {

Run& with_websocket(Run& run) {
  skip_unless(run.target.websocket.has_value(), "needs a ws:// or wss:// URL");
  return run;
}

}  // namespace

FrameStream::FrameStream(Run& run, Upgrade upgrade)
    : Peer{with_websocket(run), proto::Side::client},
      upgrade_{std::move(upgrade)},
      session_{websocket_crypto()},
      delivery_{run.loop} {
  const Target& target = run.target;
  try {
    stream_ = connect_and_wait(run.loop, target.endpoint, timeout());
  } catch (const Failure& failure) {
    throw Unreachable{failure.what()};
  }
  if (target.websocket->secure) stream_->start_tls(target.channels->tls()->open(), nullptr);
  stream_->start(*this);
  send_request(target);
  wait([this] { return session_.stage() != ws::Stage::handshake; }, timeout());
}

void FrameStream::send_request(const Target& target) {
  const WebSocketOptions& options = target.websocket_options;
  const std::string host = target.websocket->host();
  HeaderList headers;
  if (session_.send(ws::UpgradeRequest{host, target.websocket->target, upgrade_.protocols})) {
    const auto request = http::HeadParser<http::Request>{}.parse(session_.pending_output());
    for (const http::Header each : request->headers) headers.emplace_back(each.name, each.value);
    session_.consume_output(session_.pending_output().size());
  }
  const bool accepted = !headers.empty();
  if (!options.token.empty()) headers.emplace_back("Authorization", "Bearer " + options.token);
  if (!options.origin.empty()) headers.emplace_back("Origin", options.origin);
  if (upgrade_.edit) upgrade_.edit(headers);

  const auto head_for = [&](std::string_view path) {
    std::vector<std::uint8_t> bytes(http::default_head_limit);
    http::HeadWriter writer{bytes};
    writer.request("GET", path);
    for (const auto& [name, value] : headers) writer.header(name, value);
    const auto head = writer.finish();
    if (!accepted || !head) {
      throw Unsupported{
          "the URL, token and origin do not fit an HTTP request; remove control characters, and "
          "keep them under 3 KiB"};
    }
    bytes.resize(head.size());
    return bytes;
  };
  const std::string& path = target.websocket->target;
  const std::vector<std::uint8_t> request = head_for(path);
  std::erase_if(headers, [](const auto& header) {
    return http::equal_ignoring_case(header.first, "Authorization");
  });
  write_secret(request, head_for(path.substr(0, path.find('?'))));
}

std::string FrameStream::describe_response() const {
  if (status_ == 0) return "no HTTP head that ends with an empty line";
  return fmt::format("status {} (\"{}\")", status_, reason_);
}

std::optional<std::string> FrameStream::header(std::string_view name) const {
  for (const auto& [each, value] : headers_) {
    if (http::equal_ignoring_case(each, name)) return value;
  }
  return std::nullopt;
}

std::vector<std::uint8_t> FrameStream::frame(ws::FrameHeader header, proto::Bytes payload,
                                             bool masked) {
  header.length = payload.size();
  header.masked = masked;
  random_bytes(header.mask);
  std::vector<std::uint8_t> bytes(ws::max_header_size + payload.size());
  bytes.resize(ws::serialise_frame_unchecked(header, payload, bytes).size());
  return bytes;
}

void FrameStream::write_close(proto::Bytes frame) {
  close_sent_ = true;
  write_frames(frame);
}

void FrameStream::start(Stream::Handler& handler) {
  handler_ = &handler;
  delivery_.start({}, [this] { deliver(); });
}

void FrameStream::write(proto::Bytes bytes) {
  if (const auto stand_in = context_.stand_in) {
    return write_secret(frame({}, bytes), frame({}, *stand_in));
  }
  framing ? framing(bytes) : write_frames(frame({}, bytes));
}

void FrameStream::close() {
  static_cast<void>(session_.send(ws::Close{}));
  send_pending();
  stream_->close();
}

void FrameStream::send_pending() {
  if (!close_sent_) write_frames(session_.pending_output());
  session_.consume_output(session_.pending_output().size());
}

void FrameStream::on_data(proto::Bytes bytes) {
  note_received(bytes);
  // No case looks at nearly so much of what is only kept.
  constexpr std::size_t most_pongs = 1024, most_undelivered = 1U << 20;
  for (const ws::Event& event : session_.receive(bytes)) {
    if (const auto* response = std::get_if<http::Response>(&event)) {
      status_ = response->status;
      reason_ = response->reason;
      for (const http::Header each : response->headers)
        headers_.emplace_back(each.name, each.value);
    } else if (const auto* data = std::get_if<ws::Data>(&event)) {
      text_received |= data->type == ws::Opcode::text;
      if (undelivered_.size() > most_undelivered) continue;
      undelivered_.insert(undelivered_.end(), data->payload.data.begin(), data->payload.data.end());
    } else if (const auto* pong = std::get_if<ws::Pong>(&event)) {
      if (pongs.size() < most_pongs) pongs.emplace_back(pong->data.begin(), pong->data.end());
    } else if (const auto* close = std::get_if<ws::Close>(&event)) {
      close_code = close->code;
      end_reason_ = fmt::format("WebSocket close code {}", static_cast<int>(close->code));
    }
  }
  send_pending();
  if (session_.error()) end_reason_ = explain(session_.error());
  if (session_.stage() == ws::Stage::closed && !leave_closing_to_server) stream_->close();
  deliver();
}

void FrameStream::on_closed(std::string_view reason) {
  if (end_reason_.empty()) end_reason_ = reason;
  note_closed(reason);
  deliver();
}

void FrameStream::deliver() {
  if (handler_ == nullptr) return;
  if (!undelivered_.empty()) handler_->on_data(std::exchange(undelivered_, {}));
  if (closed()) std::exchange(handler_, nullptr)->on_closed(end_reason_);
}

}  // namespace deskproto::rfb::server_cases
