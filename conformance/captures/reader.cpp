#include "conformance/captures/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "conformance/captures/protocols.hpp"
#include "conformance/captures/reassembler.hpp"
#include "conformance/rdp/capture.hpp"
#include "support/failure.hpp"

namespace deskproto::captures {
namespace {

constexpr std::array protocols_over_tcp{&rfb_protocol, &websocket_protocol, &rdp_protocol};

constexpr std::size_t most_open = 1024;
constexpr std::size_t most_remembered = 65536;
constexpr std::size_t most_held_bytes = 64U << 20;

/// What became of a capture's TCP connections.
struct Census {
  unsigned recognised = 0;
  std::size_t others = 0;
  // Among the others:
  std::size_t encrypted = 0;
  std::size_t begun_earlier = 0;
  std::size_t damaged = 0;
};

std::optional<Notice> notice_of(Side from, const Ending& ending) {
  const auto incomplete = [](std::string text) {
    return Notice{Notice::Kind::incomplete, std::move(text)};
  };
  switch (ending.cause) {
    case Ending::Cause::closed: return Notice{Notice::Kind::closed};
    case Ending::Cause::gap:
      return incomplete(fmt::format(
          "the capture lacks {} bytes from the {} after byte {}, so the rest of them cannot be "
          "read; capture again with a larger buffer (`tcpdump -B 65536`)",
          ending.missing, name_of(from), ending.position));
    case Ending::Cause::cut_off:
      return incomplete(fmt::format(
          "the capture cut {} bytes off a packet from the {} after byte {}, so the rest cannot be "
          "read; capture whole packets (`tcpdump -s 0`)",
          ending.missing, name_of(from), ending.position));
    case Ending::Cause::never_seen:
      return incomplete(
          "the capture has only one direction; filter by `port`, without `src` or `dst`");
    case Ending::Cause::crowded_out:
      return incomplete(fmt::format(
          "more than {} connections are open at once; filter the capture by host or port",
          most_open));
    default: return std::nullopt;
  }
}

/// One TCP connection. Until its protocol says otherwise, the first end seen counts as the client.
class Flow final : public Follower {
 public:
  Flow(const Segment& first, Listener& listener, Census& census)
      : first_source_{first.source},
        connection_{0, first.source, first.destination},
        listener_{listener},
        census_{census} {}

  Side side_of(const Segment& segment) const {
    return segment.source == first_source_ ? Side::client : Side::server;
  }
  Reassembler& stream() { return stream_; }
  bool recognised() const { return protocol_ != nullptr; }
  bool over() const { return foreign_ || stream_.ended(); }
  Time last_active() const { return last_active_; }

  void add(Time time, const Segment& segment) {
    last_active_ = time;
    opening_seen_ |= segment.syn;
    stream_.add(side_of(segment), time, segment);
  }

  void finish(Time time, Ending::Cause cause) {
    stream_.finish(time, cause);
    if (recognised()) return;
    ++census_.others;
    if (proto::as_text(recogniser_.opening()).starts_with("\x16\x03")) {
      ++census_.encrypted;
    } else if (!opening_seen_) {
      ++census_.begun_earlier;
    } else if (damaged_) {
      ++census_.damaged;
    }
  }

 private:
  void receive(Side from, Time time, proto::Bytes bytes) override {
    if (protocol_) return protocol_->receive(role_of(from), time, bytes);
    if (foreign_) return;
    const Match match = recogniser_.receive(from, bytes);
    foreign_ = match == Match::no;
    if (match != Match::yes) return;

    const Protocol& protocol = recogniser_.protocol();
    reversed_ = protocol.speaks_first != from;
    if (reversed_) std::swap(connection_.client, connection_.server);
    connection_.number = ++census_.recognised;
    listener_.on_connection(origin_of(Side::client, time));
    protocol_ = protocol.follow({connection_, listener_});
    protocol_->receive(protocol.speaks_first, time, recogniser_.opening());
    if (early_end_) end(opposite(from), time, *early_end_);
  }

  void end(Side from, Time time, const Ending& ending) override {
    if (!protocol_) {
      damaged_ |= ending.missing > 0;
      early_end_ = ending;
      return;
    }
    const Side role = role_of(from);
    protocol_->end(role, time, ending);
    if (const auto notice = notice_of(role, ending)) {
      listener_.on_notice(origin_of(role, time), *notice);
    }
  }

  Side role_of(Side side) const { return reversed_ ? opposite(side) : side; }
  Origin origin_of(Side role, Time time) const { return {connection_, time, role, "tcp"}; }

  Address first_source_;
  Connection connection_;
  Listener& listener_;
  Census& census_;
  Reassembler stream_{*this};
  Recogniser recogniser_{protocols_over_tcp};
  std::unique_ptr<Follower> protocol_;
  std::optional<Ending> early_end_;  ///< Of a side that ended before the other had spoken.
  Time last_active_{};
  bool opening_seen_ = false;
  bool reversed_ = false;
  bool foreign_ = false;
  bool damaged_ = false;
};

/// Sorts segments by connection.
class FlowTable {
 public:
  explicit FlowTable(Listener& listener) : listener_{listener} {}

  void add(Time time, const Segment& segment) {
    const Key key = std::minmax(segment.source, segment.destination);
    auto flow = open_.find(key);
    if (flow != open_.end() &&
        flow->second.stream().starts_anew(flow->second.side_of(segment), segment)) {
      retire(flow, time, Ending::Cause::capture_ended);
      flow = open_.end();
    }
    if (flow == open_.end()) {
      if (is_straggler(key, segment)) return;
      if (open_.size() == most_open) make_room(time);
      flow = open_.try_emplace(key, segment, listener_, census_).first;
    }
    account(flow->second, [&] { flow->second.add(time, segment); });
    if (flow->second.over()) retire(flow, time, Ending::Cause::capture_ended);
    while (held_bytes_ > most_held_bytes) release_memory(time);
  }

  const Census& finish(Time time) {
    for (const auto flow : least_wanted_first()) retire(flow, time, Ending::Cause::capture_ended);
    return census_;
  }

 private:
  using Key = std::pair<Address, Address>;
  using Flows = std::map<Key, Flow>;

  /// Whether `segment` belongs to a connection that is no longer followed.
  bool is_straggler(const Key& key, const Segment& segment) const {
    return retired_.contains(key) && (!segment.syn || segment.acknowledgement);
  }

  template <class Change>
  void account(Flow& flow, Change change) {
    held_bytes_ -= flow.stream().held_bytes();
    change();
    held_bytes_ += flow.stream().held_bytes();
  }

  void retire(Flows::iterator flow, Time time, Ending::Cause cause) {
    account(flow->second, [&] { flow->second.finish(time, cause); });
    if (retired_.insert(flow->first).second) retired_order_.push_back(flow->first);
    if (retired_order_.size() > most_remembered) {
      retired_.erase(retired_order_.front());
      retired_order_.pop_front();
    }
    open_.erase(flow);
  }

  std::vector<Flows::iterator> least_wanted_first() {
    std::vector<Flows::iterator> flows;
    flows.reserve(open_.size());
    for (auto flow = open_.begin(); flow != open_.end(); ++flow) flows.push_back(flow);
    std::ranges::sort(flows, {}, [](Flows::iterator flow) {
      return std::tuple{flow->second.recognised(), flow->second.last_active(), flow->first};
    });
    return flows;
  }

  void make_room(Time time) {
    std::vector<Flows::iterator> flows = least_wanted_first();
    flows.resize(most_open / 8);
    for (const auto flow : flows) retire(flow, time, Ending::Cause::crowded_out);
  }

  void release_memory(Time time) {
    Flow& largest = std::ranges::max_element(open_, {}, [](auto& entry) {
                      return entry.second.stream().held_bytes();
                    })->second;
    account(largest, [&] { largest.stream().give_up_on_gap(time); });
  }

  Listener& listener_;
  Census census_;
  Flows open_;
  std::set<Key> retired_;
  std::deque<Key> retired_order_;
  std::size_t held_bytes_ = 0;
};

std::string why_nothing_was_found(const Census& census) {
  if (census.others == 0) {
    return "it has no TCP packets; check the interface and the filter of the capture";
  }
  const auto some = [&](std::size_t count, std::string_view what) {
    return fmt::format("{} of its {} TCP connections {}", count, census.others, what);
  };
  if (census.damaged > 0) {
    return some(census.damaged, "lost their first bytes; capture whole packets (`tcpdump -s 0`)");
  }
  if (census.begun_earlier > 0) {
    return some(census.begun_earlier,
                "began before the capture did; start the capture first, then the viewer");
  }
  if (census.encrypted > 0) {
    return some(census.encrypted, "used TLS; capture behind the TLS end point, or without TLS");
  }
  return some(census.others, "spoke other protocols; check the port in the capture's filter");
}

}  // namespace

Summary read_capture(CaptureFile& file, Listener& listener) {
  if (file.lines() != nullptr) return read_rdpsnd_lines(file.lines(), file.name(), listener);
  FlowTable flows{listener};
  while (const std::optional<Segment> segment = file.next()) flows.add(file.time(), *segment);
  const Census& census = flows.finish(file.time());
  if (census.recognised > 0 || !file.damage().empty()) return {census.recognised, file.damage()};
  return {0, fmt::format("{} holds no RFB or WebSocket connection: {}", file.name(),
                         why_nothing_was_found(census))};
}

void require_connection(const CaptureFile& file, const Summary& summary,
                        std::optional<unsigned> wanted) {
  if (!wanted || (*wanted >= 1 && *wanted <= summary.connections)) return;
  throw Failure{fmt::format("{} has no connection {}; give --connection a number from 1 to {}",
                            file.name(), *wanted, summary.connections)};
}

}  // namespace deskproto::captures
