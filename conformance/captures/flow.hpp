#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "conformance/captures/backlog.hpp"
#include "conformance/captures/protocols.hpp"
#include "conformance/captures/reassembler.hpp"

namespace deskproto::captures {

/// What became of a capture's TCP connections.
struct Census {
  unsigned recognised = 0;
  std::size_t others = 0;
  // Among the others:
  std::size_t encrypted = 0;
  std::size_t begun_earlier = 0;
  std::size_t damaged = 0;
  std::size_t backlog_bytes = 0;  ///< Held for all those that have not yet shown what they are.
};

/// One TCP connection. Until its protocol says otherwise, the first end seen counts as the client.
class Flow final : private Follower {
 public:
  static constexpr std::size_t most_open = 1024;

  Flow(const Segment& first, Listener& listener, Census& census);
  Flow(const Flow&) = delete;
  Flow& operator=(const Flow&) = delete;
  ~Flow() override { census_.backlog_bytes -= counted_bytes_; }

  Side side_of(const Segment& segment) const {
    return segment.source == first_source_ ? Side::client : Side::server;
  }
  Reassembler& stream() { return stream_; }
  bool recognised() const { return protocol_ != nullptr; }
  bool over() const { return stage_ == Stage::foreign || stream_.ended(); }
  Time last_active() const { return last_active_; }

  void add(Time time, const Segment& segment);
  void finish(Time time, Ending::Cause cause);

 private:
  enum class Stage : std::uint8_t {
    opening,
    greeted,     ///< An RFB greeting, which after a late start may be either side's.
    mid_stream,  ///< It can be told only by what it says from here on.
    foreign
  };

  void receive(Side from, Time time, proto::Bytes bytes) override;
  void end(Side from, Time time, const Ending& ending) override;
  void salvage(Side from, Time time, proto::Bytes bytes, bool after_loss) override;

  void read_opening(Side from, Time time, proto::Bytes bytes);
  void recognise(const Protocol& protocol, Side client, Time time);
  void take_up(const Protocol& protocol, Side client);
  void count_backlog();

  bool lacks_start() const { return !opening_seen_ || early_loss_; }
  Side role_of(Side side) const { return reversed_ ? opposite(side) : side; }
  Origin origin_of(Side role, Time time) const { return {connection_, time, role, "tcp"}; }

  Address first_source_;
  Connection connection_;
  Listener& listener_;
  Census& census_;
  Reassembler stream_{*this};
  Stage stage_ = Stage::opening;
  Recogniser recogniser_;
  Backlog backlog_;
  std::size_t counted_bytes_ = 0;
  std::unique_ptr<Follower> protocol_;
  std::optional<Ending> early_end_;  ///< Of a side that ended before the other had spoken.
  std::optional<std::pair<Side, Ending>> early_loss_;
  Time last_active_{};
  bool opening_seen_ = false;
  bool reversed_ = false;
};

}  // namespace deskproto::captures
