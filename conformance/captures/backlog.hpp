#pragma once

#include <cstddef>
#include <deque>
#include <vector>

#include "conformance/captures/follower.hpp"

namespace deskproto::captures {

/// Segments that are kept until it is known what to make of them.
class Backlog {
 public:
  struct Entry {
    Side from{};
    Time time{};
    std::vector<std::uint8_t> bytes;
    bool after_loss = false;
  };

  void add(Side from, Time time, proto::Bytes bytes, bool after_loss = false) {
    cost_ += bytes.size() + sizeof(Entry);
    entries_.push_back({from, time, {bytes.begin(), bytes.end()}, after_loss});
  }
  void drop_oldest() {
    cost_ -= entries_.front().bytes.size() + sizeof(Entry);
    entries_.pop_front();
  }

  const std::deque<Entry>& entries() const { return entries_; }
  /// The memory that it takes.
  std::size_t cost() const { return cost_; }

 private:
  std::deque<Entry> entries_;
  std::size_t cost_ = 0;
};

}  // namespace deskproto::captures
