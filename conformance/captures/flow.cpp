#include "conformance/captures/flow.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "conformance/captures/rdp/capture.hpp"

namespace deskproto::captures {
namespace {

constexpr std::array protocols_over_tcp{&rfb_protocol, &websocket_protocol, &rdp_protocol};

/// A connection that lacks its start may keep this much until it shows what it is.
constexpr std::size_t assured_backlog = 64U << 10;
/// It may keep more, such as a whole first screen, while all of them together keep under this.
constexpr std::size_t shared_backlog = 16U << 20;

std::optional<Notice> notice_of(Side from, const Ending& ending) {
  const auto incomplete = [](std::string text) {
    return Notice{Notice::Kind::incomplete, std::move(text)};
  };
  switch (ending.cause) {
    case Ending::Cause::closed: return Notice{Notice::Kind::closed};
    case Ending::Cause::gap:
      return incomplete(
          fmt::format("the capture lacks {} bytes from the {} after byte {}; capture again with a "
                      "larger buffer (`tcpdump -B 65536`)",
                      ending.missing, name_of(from), ending.position));
    case Ending::Cause::cut_off:
      return incomplete(
          fmt::format("the capture cut {} bytes off a packet from the {} after byte {}; capture "
                      "whole packets (`tcpdump -s 0`)",
                      ending.missing, name_of(from), ending.position));
    case Ending::Cause::never_seen:
      return incomplete(
          "the capture has only one direction; filter by `port`, without `src` or `dst`");
    case Ending::Cause::crowded_out:
      return incomplete(fmt::format(
          "more than {} connections are open at once; filter the capture by host or port",
          Flow::most_open));
    default: return std::nullopt;
  }
}

}  // namespace

Flow::Flow(const Segment& first, Listener& listener, Census& census)
    : first_source_{first.source},
      connection_{0, first.source, first.destination},
      listener_{listener},
      census_{census},
      recogniser_{protocols_over_tcp} {}

void Flow::add(Time time, const Segment& segment) {
  last_active_ = time;
  opening_seen_ |= segment.syn;
  stream_.add(side_of(segment), time, segment);
}

void Flow::finish(Time time, Ending::Cause cause) {
  stream_.finish(time, cause);
  if (recognised()) return;
  ++census_.others;
  if (proto::as_text(recogniser_.opening()).starts_with("\x16\x03")) {
    ++census_.encrypted;
  } else if (!opening_seen_) {
    ++census_.begun_earlier;
  } else if (early_loss_) {
    ++census_.damaged;
  }
}

void Flow::receive(Side from, Time time, proto::Bytes bytes) {
  if (stage_ == Stage::mid_stream) return salvage(from, time, bytes, false);
  if (protocol_) return protocol_->receive(role_of(from), time, bytes);
  if (stage_ == Stage::opening) return read_opening(from, time, bytes);
  if (stage_ == Stage::foreign) return;

  const Backlog::Entry& greeting = backlog_.entries().back();
  if (from == greeting.from || match_prefix(proto::as_text(bytes), "RFB ") == Match::no) {
    return salvage(from, time, bytes, false);
  }
  recognise(rfb_protocol, from, greeting.time);
  protocol_->receive(Side::server, greeting.time, recogniser_.opening());
  protocol_->receive(Side::client, time, bytes);
}

void Flow::read_opening(Side from, Time time, proto::Bytes bytes) {
  const Match match = recogniser_.receive(from, bytes);
  if (match == Match::no) {
    if (lacks_start()) return salvage(from, time, bytes, false);
    stage_ = Stage::foreign;
    return;
  }
  if (match == Match::perhaps) return;
  const Protocol& protocol = recogniser_.protocol();
  if (&protocol == &rfb_protocol && lacks_start()) {
    stage_ = Stage::greeted;
    return backlog_.add(from, time, bytes);
  }
  recognise(protocol, protocol.speaks_first == Side::client ? from : opposite(from), time);
  protocol_->receive(protocol.speaks_first, time, recogniser_.opening());
  if (early_end_) end(opposite(from), time, *early_end_);
}

void Flow::recognise(const Protocol& protocol, Side client, Time time) {
  reversed_ = client != Side::client;
  if (reversed_) std::swap(connection_.client, connection_.server);
  connection_.number = ++census_.recognised;
  listener_.on_connection(origin_of(Side::client, time));
  protocol_ = protocol.follow({connection_, listener_});
}

void Flow::salvage(Side from, Time time, proto::Bytes bytes, bool after_loss) {
  if (protocol_) return protocol_->salvage(role_of(from), time, bytes, after_loss);
  if (stage_ == Stage::foreign) return;
  stage_ = Stage::mid_stream;
  while (backlog_.cost() > assured_backlog && census_.backlog_bytes > shared_backlog) {
    backlog_.drop_oldest();
    count_backlog();
  }
  backlog_.add(from, time, bytes, after_loss);
  count_backlog();
  for (const Protocol* protocol : protocols_over_tcp) {
    if (protocol->is_clients != nullptr && protocol->is_clients(bytes)) {
      return take_up(*protocol, from);
    }
  }
}

void Flow::count_backlog() {
  census_.backlog_bytes += backlog_.cost() - std::exchange(counted_bytes_, backlog_.cost());
}

void Flow::take_up(const Protocol& protocol, Side client) {
  const Backlog backlog = std::exchange(backlog_, {});
  count_backlog();
  const Time start = backlog.entries().front().time;
  recognise(protocol, client, start);
  if (opening_seen_ && early_loss_) {
    const Side role = role_of(early_loss_->first);
    listener_.on_notice(origin_of(role, start), *notice_of(role, early_loss_->second));
  } else {
    listener_.on_notice(origin_of(Side::client, start),
                        {Notice::Kind::incomplete,
                         "the session began before the capture did; start the capture first, "
                         "then the viewer"});
  }
  for (const Backlog::Entry& entry : backlog.entries()) {
    protocol_->salvage(role_of(entry.from), entry.time, entry.bytes, entry.after_loss);
  }
}

void Flow::end(Side from, Time time, const Ending& ending) {
  if (!protocol_) {
    if (ending.missing > 0 && !early_loss_) early_loss_.emplace(from, ending);
    early_end_ = ending;
    return;
  }
  const Side role = role_of(from);
  protocol_->end(role, time, ending);
  if (const auto notice = notice_of(role, ending)) {
    listener_.on_notice(origin_of(role, time), *notice);
  }
}

}  // namespace deskproto::captures
