#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "proto/wire/layout.hpp"

namespace proto::adapters::detail {

/// Bytes that are added at one end and taken from the other. It keeps its memory for reuse.
class ByteQueue {
 public:
  Bytes view() const { return Bytes{bytes_}.subspan(start_); }
  bool empty() const { return view().empty(); }
  std::size_t size() const { return view().size(); }

  void add(Bytes more) {
    compact();
    bytes_.insert(bytes_.end(), more.begin(), more.end());
  }
  /// Room for the caller to fill.
  MutableBytes grow(std::size_t count) {
    compact();
    bytes_.resize(bytes_.size() + count);
    return MutableBytes{bytes_}.last(count);
  }
  /// The message must be valid.
  template <wire::Message M>
  void add_message(const M& message) {
    static_cast<void>(wire::serialise(message, grow(wire::size_of(message))));
  }

  /// The bytes stay readable until more are added.
  void consume(std::size_t count) { start_ += count; }
  void clear() { consume(size()); }
  Bytes move_to(MutableBytes buffer) {
    const Bytes moved = up_to(view(), buffer.size());
    copy_bytes(moved, buffer.data());
    consume(moved.size());
    return buffer.first(moved.size());
  }

 private:
  void compact() {
    if (start_ < size()) return;
    bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(start_));
    start_ = 0;
  }

  std::vector<std::uint8_t> bytes_;
  std::size_t start_ = 0;
};

}  // namespace proto::adapters::detail
