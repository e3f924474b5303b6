#include "conformance/captures/reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "conformance/captures/flow.hpp"
#include "conformance/captures/rdp/capture.hpp"
#include "support/failure.hpp"

namespace deskproto::captures {
namespace {

constexpr std::size_t most_remembered = 65536;
constexpr std::size_t most_held_bytes = 64U << 20;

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
      if (open_.size() == Flow::most_open) make_room(time);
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
    flows.resize(Flow::most_open / 8);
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

std::string why_nothing_was_found(const CaptureFile& file, const Census& census) {
  std::string causes;
  const auto add = [&](const std::string& cause) {
    causes += (causes.empty() ? "" : ". Also, ") + cause;
  };
  const auto some = [&](std::size_t count, std::string_view what) {
    if (count > 0) add(fmt::format("{} of its {} TCP connections {}", count, census.others, what));
  };
  some(census.damaged, "lost their first bytes; capture whole packets (`tcpdump -s 0`)");
  some(census.encrypted, "used TLS; capture behind the TLS end point, or without TLS");
  some(census.begun_earlier,
       "began before the capture did; start the capture first, then the viewer");
  if (causes.empty()) {
    some(census.others, "spoke other protocols; check the port in the capture's filter");
  }
  if (!file.unread_link().empty()) {
    add(fmt::format("it has the link type {}, which cannot be read; capture with `tcpdump -i any`",
                    file.unread_link()));
  }
  if (causes.empty())
    add("it has no TCP packets; check the interface and the filter of the capture");
  return causes;
}

}  // namespace

Summary read_capture(CaptureFile& file, Listener& listener) {
  if (file.lines() != nullptr) return read_rdpsnd_lines(file.lines(), file.name(), listener);
  FlowTable flows{listener};
  while (const std::optional<Segment> segment = file.next()) flows.add(file.time(), *segment);
  const Census& census = flows.finish(file.time());
  if (census.recognised > 0 || !file.damage().empty()) return {census.recognised, file.damage()};
  return {0, fmt::format("{} holds no RFB, RDP or WebSocket connection: {}", file.name(),
                         why_nothing_was_found(file, census))};
}

void require_connection(const CaptureFile& file, const Summary& summary,
                        std::optional<unsigned> wanted) {
  if (!wanted || (*wanted >= 1 && *wanted <= summary.connections)) return;
  throw Failure{fmt::format("{} has no connection {}; give --connection a number from 1 to {}",
                            file.name(), *wanted, summary.connections)};
}

}  // namespace deskproto::captures
