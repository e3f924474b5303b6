#include "conformance/vnrit/client.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/http/url_text.hpp"
#include "support/explain.hpp"

namespace deskproto::vnrit {
namespace {

using namespace std::chrono_literals;
using client::Fault;
using proto::selkies::Form;
using proto::websocket::Opcode;

constexpr std::size_t most_candidates = 64;
constexpr std::size_t most_positions = 4096;
constexpr std::size_t longest_quoted_error = 200;

std::unique_ptr<WebSocketStream> open_socket(EventLoop& loop, client::Target target,
                                             Dialect dialect) {
  const std::string& token = target.websocket_options.token;
  target.websocket_options.protocols.clear();
  // vnrit knows no Bearer header.
  if (dialect == Dialect::vnrit && target.websocket && !token.empty()) {
    std::vector<std::uint8_t> buffer(3 * token.size());
    std::string& path = target.websocket->target;
    path += path.find('?') == std::string::npos ? "?token=" : "&token=";
    path += proto::as_text(*proto::http::percent_encode(token, buffer));
  }
  return std::unique_ptr<WebSocketStream>{
      static_cast<WebSocketStream*>(target.connect(loop).release())};
}

std::string other_protocol_in(proto::selkies::RawMessage raw) {
  if (proto::as_text(raw.bytes).starts_with("RFB ")) return "rfb";
  for (const Dialect other : {Dialect::document, Dialect::upstream}) {
    if (belongs_to(other, proto::Side::server, raw)) return std::string{name_of(other)};
  }
  return {};
}

}  // namespace

Client::Client(EventLoop& loop, const client::Target& target, Dialect dialect)
    : loop_{loop},
      target_{target},
      dialect_{dialect},
      stream_{open_socket(loop, target, dialect)},
      transport_{loop, stream_->peer().host} {
  stream_->start_messages(*this);
}

Client::~Client() {
  if (ended()) return;
  // The socket ends before the transport does, so that no input is left behind on it.
  stream_->close();
  loop_.run_until([&] { return ended(); }, Clock::now() + 1s);
}

Signal::Kind Client::servers_part() const {
  return dialect_ == Dialect::vnrit ? Signal::Kind::offer : Signal::Kind::answer;
}

void Client::ask(std::optional<std::string> session_id) {
  if (std::exchange(asked_, true)) return;
  if (dialect_ == Dialect::vnrit) return send(Signal{Signal::Kind::ready});
  send(Signal{Signal::Kind::offer, make_offer(transport_.identity()), std::move(session_id)});
}

const sdp::Description& Client::describe() {
  if (description_) return *description_;
  ask();
  const char* expected = dialect_ == Dialect::vnrit ? "an offer after ready" : "an answer";
  await([&] { return described_ || !other_protocol_.empty(); }, expected);
  if (!described_) {
    throw client::Unsupported{
        fmt::format("this URL speaks {0}; use the path of {1}, or check it with --protocol {0}",
                    other_protocol_, name_of(dialect_))};
  }
  const auto parsed = sdp::parse(described_->text);
  if (!parsed) throw Fault{"a session description", explain(parsed.error())};
  return description_.emplace(*parsed);
}

void Client::negotiate() {
  if (std::exchange(negotiated_, true)) return;
  const sdp::Description& remote = describe();
  const sdp::Media* section = find_section(remote);
  if (section == nullptr) throw Fault{"a section that is not turned down", "none"};
  const bool answers = dialect_ == Dialect::vnrit;
  if (answers) send(Signal{Signal::Kind::answer, make_answer(transport_.identity(), remote)});
  transport_.start(*section, !answers || remote.ice_lite);
}

void Client::reach() {
  negotiate();
  if (wait([&] { return transport_.reached(); }, target_.timeout)) return;
  throw Fault{"an answer to a connectivity check", transport_.why_unreached()};
}

void Client::connect() {
  reach();
  await([&] { return transport_.secured() || !transport_.failure().empty(); }, "a DTLS handshake");
  if (transport_.secured()) return;
  throw Fault{"a DTLS handshake, with the certificate that was described", transport_.failure()};
}

void Client::connect_for_input() {
  connect();
  wait([&] { return transport_.rtp_packets() > 0; }, grace());
}

void Client::settle() {
  // A whole exchange on another connection takes longer the busier the server is.
  try {
    companion()->describe();
  } catch (const std::runtime_error&) {  // NOLINT(bugprone-empty-catch): one viewer may be all.
  }
  // A server may hang up after a failed handshake, which has a case of its own.
  wait([&] { return !transport_.secured() && !transport_.failure().empty(); },
       std::min<Clock::duration>(grace(), 200ms));
}

void Client::send_raw(proto::selkies::RawMessage raw) {
  observer_.read(proto::Side::client, raw);
  stream_->write_message(raw.form == Form::text ? Opcode::text : Opcode::binary, raw.bytes,
                         nullptr);
}

void Client::on_closed(std::string_view reason) {
  ending_ = std::string{reason.empty() ? "no reason" : reason};
}

void Client::on_message(Opcode type, proto::Bytes payload) {
  const proto::selkies::RawMessage raw{type == Opcode::text ? Form::text : Form::binary, payload};
  const captures::SelkiesMessage message = observer_.read(proto::Side::server, raw);
  if (messages_++ == 0 && !message.signal) other_protocol_ = other_protocol_in(raw);
  // An offer that comes unasked has a case of its own.
  const bool is_early_offer = message.error.cause == proto::Cause::out_of_order && message.signal &&
                              message.signal->kind == servers_part();
  if (message.error && !is_early_offer && !malformed_) {
    malformed_.emplace("well-formed messages, in order", explain(message.error));
  }
  if (message.signal) take(*message.signal);
}

void Client::take(const Signal& signal) {
  if (signal.kind == servers_part()) {
    if (!described_) described_ = signal;
  } else if (signal.kind == Signal::Kind::candidate && candidates_.size() < most_candidates) {
    candidates_.push_back(signal);
    transport_.add_candidate(signal.text);
  } else if (signal.kind == Signal::Kind::cursor) {
    if (positions_.size() == most_positions) positions_.pop_front();
    positions_.push_back(signal.position);
  } else if (signal.kind == Signal::Kind::error) {
    ++errors_;
    last_error_ = fmt::format("the error '{}'", signal.text.substr(0, longest_quoted_error));
  }
}

bool Client::wait(const std::function<bool()>& done, Clock::duration patience) {
  loop_.run_until([&] { return done() || ended(); }, Clock::now() + patience);
  if (done()) return true;
  if (!ending_) return false;
  throw Fault{"the connection to stay open",
              fmt::format("its end: {}{}{}", *ending_, errors_ > 0 ? ", after " : "", last_error_)};
}

void Client::await(const std::function<bool()>& done, const std::string& expected) {
  if (wait(done, target_.timeout)) return;
  throw Fault{expected, errors_ > 0 ? "only " + last_error_ : "nothing of the kind in time"};
}

void Client::require_well_formed() const {
  if (malformed_) throw Fault{*malformed_};
}

void Client::require_no_error(const std::string& expected) const {
  if (errors_ > 0) throw Fault{expected, last_error_};
}

}  // namespace deskproto::vnrit
