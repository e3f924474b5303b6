#include "conformance/protocols/vnrit/client.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "proto/http/url_text.hpp"
#include "support/explain.hpp"

namespace deskproto::vnrit {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t most_candidates = 64;
constexpr std::size_t most_positions = 4096;
constexpr std::size_t longest_quoted_error = 200;

}  // namespace

Client::Client(engine::Context& context, const Target& target, Dialect dialect)
    : Socket{context, dialect}, target_{target}, transport_{context.loop, open_socket()} {}

std::string Client::open_socket() {
  Target target = target_;
  const std::string& token = target.websocket_options.token;
  target.websocket_options.protocols.clear();
  // vnrit knows no Bearer header.
  if (dialect() == Dialect::vnrit && target.websocket && !token.empty()) {
    std::vector<std::uint8_t> buffer(3 * token.size());
    std::string& path = target.websocket->target;
    path += path.find('?') == std::string::npos ? "?token=" : "&token=";
    path += proto::as_text(*proto::http::percent_encode(token, buffer));
  }
  open(target);
  return stream_->peer().host;
}

Signal::Kind Client::servers_part() const {
  return dialect() == Dialect::vnrit ? Signal::Kind::offer : Signal::Kind::answer;
}

void Client::ask(std::optional<std::string> session_id) {
  if (std::exchange(asked_, true)) return;
  if (dialect() == Dialect::vnrit) return send(Signal{Signal::Kind::ready});
  send(Signal{Signal::Kind::offer, make_offer(transport_.identity()), std::move(session_id)});
}

const sdp::Description& Client::describe() {
  if (description_) return *description_;
  ask();
  const char* expected = dialect() == Dialect::vnrit ? "an offer after ready" : "an answer";
  await([&] { return described_ || !other_protocol_.empty(); }, expected);
  if (!described_) require_own_protocol();
  const auto parsed = sdp::parse(described_->text);
  if (!parsed) throw Fault{"a session description", explain(parsed.error())};
  return description_.emplace(*parsed);
}

void Client::negotiate() {
  if (std::exchange(negotiated_, true)) return;
  const sdp::Description& remote = describe();
  const sdp::Media* section = find_section(remote);
  if (section == nullptr) throw Fault{"a section that is not turned down", "none"};
  const bool answers = dialect() == Dialect::vnrit;
  if (answers) send(Signal{Signal::Kind::answer, make_answer(transport_.identity(), remote)});
  transport_.start(*section, !answers || remote.ice_lite);
}

void Client::reach() {
  negotiate();
  if (wait_open([&] { return transport_.reached(); }, timeout())) return;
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
  wait_open([&] { return transport_.rtp_packets() > 0; }, grace());
}

void Client::settle() {
  // A whole exchange on another connection takes longer the busier the server is.
  try {
    companion()->describe();
  } catch (const Fault&) {  // NOLINT(bugprone-empty-catch): one viewer may be all that it takes.
  } catch (const Unreachable&) {  // NOLINT(bugprone-empty-catch): likewise.
  }
  // A server may hang up after a failed handshake, which has a case of its own.
  wait_open([&] { return !transport_.secured() && !transport_.failure().empty(); },
            std::min<Clock::duration>(grace(), 200ms));
}

void Client::take(const selkies::SelkiesMessage& message) {
  // An offer that comes unasked has a case of its own.
  const bool is_early_offer = message.error.cause == proto::Cause::out_of_order && message.signal &&
                              message.signal->kind == servers_part();
  if (message.error && !is_early_offer && !malformed_) {
    malformed_.emplace("well-formed messages, in order", explain(message.error));
  }
  if (message.signal) act_on(*message.signal);
}

void Client::act_on(const Signal& signal) {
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

std::string Client::describe_silence() const {
  return Socket::describe_silence() + (errors_ > 0 ? ", after " + last_error_ : "");
}

void Client::require_well_formed() const {
  if (malformed_) throw Fault{*malformed_};
}

void Client::require_no_error(const std::string& expected) const {
  if (errors_ > 0) throw Fault{expected, last_error_};
}

}  // namespace deskproto::vnrit
