#include <fmt/format.h>

#include <array>
#include <utility>

#include "conformance/captures/frame_salvage.hpp"
#include "conformance/captures/protocols.hpp"
#include "conformance/captures/selkies_follower.hpp"
#include "proto/adapters/openssl_websocket.hpp"
#include "proto/websocket/observer.hpp"
#include "support/explain.hpp"

namespace deskproto::captures {
namespace {

namespace websocket = proto::websocket;

constexpr std::array carried_protocols{&rfb_protocol};
constexpr const char* unknown_protocol = "the messages are not RFB, Selkies or vnrit";

Match match_upgrade(std::string_view opening) {
  if (const Match method = match_prefix(opening, "GET "); method != Match::yes) return method;
  proto::http::HeadParser<proto::http::Request> parser;
  const auto request = parser.parse(proto::as_bytes(opening));
  if (request.need_more()) return Match::perhaps;
  return request && request->headers.lists("Upgrade", "websocket") ? Match::yes : Match::no;
}

bool is_clients_frame(proto::Bytes segment) {
  bool is_rfb = false;
  FrameSalvage{Side::client}.receive(segment, false, [&](proto::Bytes payload, bool is_first) {
    is_rfb = (is_first || is_rfb) && rfb_protocol.is_clients(payload);
  });
  return is_rfb;
}

/// Hands the messages' bytes on to the follower of whatever protocol they turn out to be.
class WebSocketFollower final : public Follower {
 public:
  explicit WebSocketFollower(const Context& context) : context_{context} {}

  void receive(Side from, Time time, proto::Bytes bytes) override {
    seen_start_ = true;
    if (failed_[index_of(from)]) return;
    for (const websocket::Observation& seen : observer_.receive(from, bytes)) {
      const websocket::Event& event = seen.event;
      if (const auto* data = std::get_if<websocket::Data>(&event)) {
        carry(from, time, *data);
        continue;
      }
      context_.listener.on_websocket(origin_of(from, time), event);
      if (std::holds_alternative<websocket::Close>(event)) end_carried(from, time, {});
    }
    const proto::Error& error = observer_.error(from);
    if (!error) return;
    failed_[index_of(from)] = true;
    if (error.cause == proto::Cause::refused) {
      give_up(from, time, fmt::format("the server refused the upgrade with {}", error.value));
    } else {
      context_.listener.on_notice(
          origin_of(from, time),
          {Notice::Kind::malformed,
           fmt::format("{}; the rest from the {} cannot be read", explain(error), name_of(from))});
      end_carried(from, time, {Ending::Cause::carrier_failed});
    }
  }

  void end(Side from, Time time, const Ending& ending) override { end_carried(from, time, ending); }

  void salvage(Side from, Time time, proto::Bytes bytes, bool after_loss) override {
    // Without its start, it was the RFB within that showed what the connection is.
    if (!carried_ && !seen_start_) carried_ = rfb_protocol.follow(context_);
    if (!carried_ || failed_[index_of(from)]) return;
    salvage_[index_of(from)].receive(bytes, after_loss, [&](proto::Bytes payload, bool lost) {
      carried_->salvage(from, time, payload, lost);
    });
  }

 private:
  Origin origin_of(Side from, Time time) const {
    return {context_.connection, time, from, websocket_protocol.name};
  }

  void carry(Side from, Time time, const websocket::Data& data) {
    if (ended_[index_of(from)] || (data.payload.data.empty() && !selkies_)) return;
    if (data.compressed) {
      return give_up(from, time,
                     "the messages are compressed; turn permessage-deflate off at the server");
    }
    if (carried_) return carried_->receive(from, time, data.payload.data);
    if (!selkies_ && opens_selkies(from, data)) selkies_.emplace(context_);
    if (selkies_) {
      if (!selkies_->receive(from, time, data)) give_up(from, time, unknown_protocol);
      return;
    }
    const Match match = recogniser_.receive(from, data.payload.data);
    if (match == Match::perhaps) return;
    if (match == Match::no || recogniser_.protocol().speaks_first != from) {
      return give_up(from, time, unknown_protocol);
    }
    carried_ = recogniser_.protocol().follow(context_);
    carried_->receive(from, time, recogniser_.opening());
  }

  /// Selkies starts with text. The text of an RFB server would start with its greeting.
  bool opens_selkies(Side from, const websocket::Data& data) const {
    return data.type == websocket::Opcode::text && recogniser_.opening().empty() &&
           (from == Side::client || data.payload.data[0] != 'R');
  }

  void give_up(Side from, Time time, std::string why) {
    context_.listener.on_notice(origin_of(from, time), {Notice::Kind::unreadable, std::move(why)});
    for (const Side side : {from, opposite(from)}) {
      end_carried(side, time, {Ending::Cause::carrier_failed});
    }
  }

  void end_carried(Side from, Time time, const Ending& ending) {
    if (std::exchange(ended_[index_of(from)], true)) return;
    if (carried_) carried_->end(from, time, ending);
    if (selkies_) selkies_->end(from, time, ending);
  }

  Context context_;
  proto::adapters::OpenSslWebSocketCrypto crypto_;
  websocket::Observer observer_{crypto_, {.limits = {.client_message_bytes = UINT32_MAX}}};
  Recogniser recogniser_{carried_protocols};
  std::unique_ptr<Follower> carried_;
  std::optional<SelkiesFollower> selkies_;
  std::array<FrameSalvage, 2> salvage_{FrameSalvage{Side::client}, FrameSalvage{Side::server}};
  bool seen_start_ = false;
  std::array<bool, 2> failed_{};
  std::array<bool, 2> ended_{};  ///< For the carried protocol.
};

}  // namespace

const Protocol websocket_protocol{"websocket", Side::client, match_upgrade,
                                  [](const Context& context) -> std::unique_ptr<Follower> {
                                    return std::make_unique<WebSocketFollower>(context);
                                  },
                                  is_clients_frame};

}  // namespace deskproto::captures
