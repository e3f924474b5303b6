#include <fmt/format.h>

#include <array>

#include "conformance/captures/rdp/capture.hpp"
#include "conformance/captures/rdp/channel.hpp"
#include "conformance/captures/rdp/message.hpp"
#include "proto/rdp/observer.hpp"
#include "support/explain.hpp"

namespace deskproto::captures {
namespace {

namespace rdp = proto::rdp;

class RdpFollower final : public Follower {
 public:
  explicit RdpFollower(const Context& context) : context_{context}, sound_{context, false} {}

  void receive(Side from, Time time, proto::Bytes bytes) override {
    if (silent_[index_of(from)] || login_is_stuck()) return;
    for (const rdp::Observation& seen : observer_.receive(from, bytes)) {
      on_event(origin_of(seen.from, time), seen.event);
    }
    const proto::Error& error = observer_.error(from);
    if (!error) return;
    silence(from);
    if (!spoke_ && from == Side::client) return;  // The reader will name the lacking direction.
    notify(origin_of(from, time), Notice::Kind::malformed,
           fmt::format("{}; the rest from the {} cannot be read", explain(error), name_of(from)));
  }

  void end(Side from, Time time, const Ending& ending) override {
    if (ending.loses_bytes()) silence(from);
    // A peer that is hung up on stops wherever it is.
    const bool excused = silent_[index_of(from)] || login_is_stuck() || hung_up_ ||
                         observer_.conversation().disconnected();
    const bool closed = ending.cause == Ending::Cause::closed;
    hung_up_ |= closed;
    if (excused || (observer_.finish(from) && (from == Side::client || !sound_.wave_due()))) return;
    notify(origin_of(from, time), closed ? Notice::Kind::malformed : Notice::Kind::incomplete,
           closed ? fmt::format("the {} closed the connection within a message", name_of(from))
                  : fmt::format("the capture ends within a message of the {}; close the client "
                                "before stopping the capture",
                                name_of(from)));
  }

 private:
  void on_event(const Origin& origin, const rdp::Event& event) {
    if (const auto* unreadable = std::get_if<rdp::Unreadable>(&event)) {
      return notify(origin, Notice::Kind::unreadable,
                    fmt::format("the connection is encrypted by {}; to see more, capture one "
                                "without encryption (xrdp: security_layer=rdp, crypt_level=none)",
                                name_of(unreadable->encryption)));
    }
    spoke_ |= origin.from == Side::server;
    context_.listener.on_rdp(origin, {.carriage = &event},
                             std::holds_alternative<rdp::ClientInfo>(event));
    const auto* chunk = std::get_if<rdp::ChannelData>(&event);
    if (chunk == nullptr) return;
    const bool is_dynamic = chunk->channel_name.view() == proto::rdpsnd::dynamic_channel_name;
    if (!is_dynamic && chunk->channel_name.view() != proto::rdpsnd::channel_name) return;
    if (const auto whole =
            joiners_[is_dynamic ? 1 : 0][index_of(origin.from)].add(chunk->payload)) {
      sound_.receive(origin.from, origin.time, *whole);
    } else if (!whole.need_more() && chunk->payload.first()) {
      notify(origin, Notice::Kind::violation, explain(whole.error()));
    }
  }

  void silence(Side side) {
    silent_[index_of(side)] = true;
    sound_.stop_judging();
  }
  /// Until the session is active, neither side makes sense without the other.
  bool login_is_stuck() const {
    return (silent_[0] || silent_[1]) && !observer_.conversation().running();
  }

  Origin origin_of(Side from, Time time) const {
    return {context_.connection, time, from, rdp_protocol.name};
  }
  void notify(const Origin& origin, Notice::Kind kind, std::string text) {
    context_.listener.on_notice(origin, {kind, std::move(text)});
  }

  Context context_;
  rdp::Observer observer_{{.dynamic_channels = true}};
  /// For the static and the dynamic channel, and each side.
  std::array<std::array<rdp::ChannelJoiner<>, 2>, 2> joiners_;
  RdpsndChannel sound_;
  std::array<bool, 2> silent_{};  ///< Sides whose further bytes are lost or make no sense.
  bool spoke_ = false;            ///< Whether the server has.
  bool hung_up_ = false;
};

Match match_rdp(std::string_view opening) {
  constexpr std::size_t telling_bytes = 6;
  if (opening.size() >= telling_bytes) {
    return rdp::starts_connection(proto::as_bytes(opening)) ? Match::yes : Match::no;
  }
  return Match::perhaps;
}

}  // namespace

const Protocol rdp_protocol{"rdp", Side::client, match_rdp,
                            [](const Context& context) -> std::unique_ptr<Follower> {
                              return std::make_unique<RdpFollower>(context);
                            }};

}  // namespace deskproto::captures
