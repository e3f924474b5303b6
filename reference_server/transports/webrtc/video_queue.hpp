#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "reference_server/transports/webrtc/srtp.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::webrtc {

/// A video stream's packets: those that pacing holds back, and those that were sent and may be
/// asked for again. It has no clock or socket of its own.
class VideoQueue {
 public:
  enum class Request {
    first,     ///< The packet is newly known to be lost, and will be sent again.
    repeated,  ///< Its loss was known.
    too_old,   ///< It is no longer kept.
    unknown,   ///< It was never sent.
  };

  /// The most sent packets that are kept. Receivers reject older ones as replays.
  static constexpr std::size_t history = 1024;
  /// A packet that was sent longer ago than this gives its place to a new one.
  static constexpr std::chrono::seconds shelf_life{3};

  explicit VideoQueue(std::uint16_t first_sequence);

  std::uint16_t next_sequence() const { return static_cast<std::uint16_t>(end_); }
  std::uint16_t last_sent_sequence() const { return static_cast<std::uint16_t>(sent_ - 1); }
  /// Without packets that wait to be sent again.
  std::size_t unsent_bytes() const { return unsent_bytes_; }
  bool idle() const { return sent_ == end_ && resends_.empty(); }
  std::uint64_t packets_sent() const { return sent_ - begin_; }
  /// Those that were sent first, and cannot be sent again.
  std::uint64_t packets_forgotten() const { return oldest() - begin_; }
  std::uint64_t packets_resent() const { return resent_; }

  /// Appends the packet that has `next_sequence`.
  void push(const Packet& packet);
  /// A packet is not sent again within `patience` of the last time that it was.
  Request request(std::uint16_t sequence, Clock::time_point now, Clock::duration patience);
  /// Queues the latest packet again, which shows a receiver any gap before it.
  void repeat_last();

  struct Departure {
    Clock::time_point time;
    std::size_t bytes = 0;
  };
  /// Nothing, unless the packet is kept and has been sent exactly once.
  std::optional<Departure> departure(std::uint16_t sequence) const;

  /// The next packet that `kbps` allows, lost ones first. Empty if none may go yet.
  proto::Bytes pop(Clock::time_point now, int kbps);

 private:
  struct Entry {
    Packet packet;
    Clock::time_point sent_at{};  ///< Most recently.
    bool lost = false;
    bool waiting = false;
    bool resent = false;
  };

  Entry& at(std::uint64_t index) { return ring_[(index - begin_) % ring_.size()]; }
  std::uint64_t oldest() const;
  void make_room();
  void queue_again(std::uint64_t index);

  // An index is a sequence number that never wraps.
  std::uint64_t begin_;
  std::uint64_t kept_;  ///< The packets before it have been overwritten.
  std::uint64_t sent_;
  std::uint64_t end_;
  std::vector<Entry> ring_;
  std::vector<std::uint64_t> resends_;  ///< The oldest packet is last.
  std::size_t unsent_bytes_ = 0;
  std::uint64_t resent_ = 0;
  double allowance_bytes_ = 0;
  Clock::time_point allowance_time_{};
};

}  // namespace deskproto::server::webrtc
