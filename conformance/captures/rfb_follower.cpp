#include <fmt/format.h>

#include <array>
#include <optional>

#include "conformance/captures/protocols.hpp"
#include "conformance/captures/rfb_decoders.hpp"
#include "conformance/captures/rfb_salvage.hpp"
#include "conformance/protocols/rfb/judges/judge.hpp"
#include "support/explain.hpp"

namespace deskproto::captures {
namespace {

namespace rfb = proto::rfb;

class RfbFollower final : public Follower {
 public:
  explicit RfbFollower(const Context& context) : context_{context} {}

  void receive(Side from, Time time, proto::Bytes bytes) override {
    if (silent_[index_of(from)]) return;
    if (handshake_is_stuck()) {
      if (lost_bytes_) salvage(from, time, bytes, false);
      return;
    }
    context_.listener.on_rfb_bytes(origin_of(from, time), bytes);
    for (const rfb::Observation& seen : observer_.receive(from, bytes)) {
      const Origin origin = origin_of(seen.from, time);
      if (const auto* unreadable = std::get_if<rfb::Unreadable>(&seen.event)) {
        notify(origin, Notice::Kind::unreadable, describe(*unreadable, seen.offset));
        continue;
      }
      context_.listener.on_rfb(origin, seen.event, observer_);
      // The rules depend on what both sides have said.
      if (any_silent()) continue;
      for (const auto& [rule, fault] : judge_.add(seen.event, observer_.conversation())) {
        const Notice notice = Notice::of(rule_of(rule), fault);
        // A missing answer shows only at a later message, which may be the other side's.
        const Side culprit =
            rule >= deskproto::rfb::first_viewer_rule ? Side::client : Side::server;
        notify(origin_of(culprit, time), notice.kind,
               culprit == seen.from ? fmt::format("{}, at byte {}", notice.text, seen.offset)
                                    : notice.text);
      }
      if (seen.violation) notify(origin, Notice::Kind::violation, explain(seen.violation));
    }
    for (const Side side : {from, opposite(from)}) {
      if (silent_[index_of(side)] || !observer_.error(side)) continue;
      silent_[index_of(side)] = true;
      report_error(origin_of(side, time));
    }
  }

  void end(Side from, Time time, const Ending& ending) override {
    if (ending.loses_bytes()) silent_[index_of(from)] = lost_bytes_ = true;
    // A peer that is hung up on stops wherever it is.
    const bool excused = silent_[index_of(from)] || handshake_is_stuck() || hung_up_;
    const bool closed = ending.cause == Ending::Cause::closed;
    hung_up_ |= closed;
    if (excused) return;
    const proto::Result<void> status = observer_.finish(from);
    if (status) return;
    const std::uint64_t offset = status.error().offset;
    if (closed) {
      notify(origin_of(from, time), Notice::Kind::malformed,
             fmt::format("the {} closed the connection within its message at byte {}",
                         name_of(from), offset));
    } else {
      notify(origin_of(from, time), Notice::Kind::incomplete,
             fmt::format("the capture ends within the {}'s message at byte {}; close the viewer "
                         "before stopping the capture",
                         name_of(from), offset));
    }
  }

  void salvage(Side from, Time time, proto::Bytes bytes, bool after_loss) override {
    if (observer_.unreadable()) return;
    if (!salvage_) salvage_.emplace(context_, observer_.conversation());
    salvage_->receive(from, time, bytes, after_loss);
  }

 private:
  static std::string describe(const rfb::Unreadable& event, std::uint64_t offset) {
    const auto number = static_cast<std::uint32_t>(event.security);
    const std::string_view name = name_of(event.security);
    const std::string type = name.empty() ? fmt::format("security type {}", number)
                                          : fmt::format("security type {} ({})", number, name);
    return fmt::format(
        "after the server's byte {} the connection {} {}; to see more, capture a "
        "login with None or VNC Authentication",
        offset, event.encrypted ? "is encrypted by" : "cannot be followed through", type);
  }

  void report_error(const Origin& origin) {
    const proto::Error& error = observer_.error(origin.from);
    if (error.cause == proto::Cause::no_room && !observer_.conversation().running()) {
      return notify(origin, Notice::Kind::incomplete,
                    fmt::format("the {} goes on without the {}'s part of the handshake; if the "
                                "capture has only one direction, filter it by `port` alone",
                                name_of(origin.from), name_of(opposite(origin.from))));
    }
    notify(origin, Notice::Kind::malformed,
           fmt::format("{}; the rest from the {} cannot be read", explain(error),
                       name_of(origin.from)));
  }

  bool any_silent() const { return silent_[0] || silent_[1]; }
  bool handshake_is_stuck() const {
    const rfb::Conversation& conversation = observer_.conversation();
    return !conversation.running() && silent_[index_of(speaker_at(conversation.stage()))];
  }

  Origin origin_of(Side from, Time time) const {
    return {context_.connection, time, from, rfb_protocol.name};
  }
  void notify(const Origin& origin, Notice::Kind kind, std::string text) {
    context_.listener.on_notice(origin, {kind, std::move(text)});
  }

  Context context_;
  RfbDecoders decoders_;
  rfb::Observer observer_{{.decoders = decoders_.get()}};
  deskproto::rfb::Judge judge_;
  std::optional<RfbSalvage> salvage_;
  std::array<bool, 2> silent_{};  ///< Sides whose further bytes are lost or make no sense.
  bool lost_bytes_ = false;
  bool hung_up_ = false;
};

}  // namespace

const Protocol rfb_protocol{
    "rfb", Side::server,
    [](std::string_view opening) { return match_prefix(opening, "RFB ###.###\n"); },
    [](const Context& context) -> std::unique_ptr<Follower> {
      return std::make_unique<RfbFollower>(context);
    },
    is_viewers_segment};

}  // namespace deskproto::captures
