#pragma once

#include <cassert>
#include <cstdint>
#include <vector>

#include "proto/wire/layout.hpp"

namespace deskproto::server::proxy {

/// One direction of a relay. Input is held until it is passed on or dropped, up to a position in
/// the sender's stream; messages of our own can go in between.
class Lane {
 public:
  void hold(proto::Bytes input) {
    held_.erase(held_.begin(), held_.begin() + static_cast<std::ptrdiff_t>(used_));
    used_ = 0;
    held_.insert(held_.end(), input.begin(), input.end());
  }

  void pass(std::uint64_t position) {
    const proto::Bytes bytes = take(position);
    output_.insert(output_.end(), bytes.begin(), bytes.end());
  }
  void pass_all() { pass(position_ + (held_.size() - used_)); }
  void drop(std::uint64_t position) { take(position); }
  /// How much of the sender's stream has been passed on or dropped.
  std::uint64_t position() const { return position_; }

  template <proto::wire::Message M>
  void insert(const M& message) {
    const std::size_t start = output_.size();
    output_.resize(start + proto::wire::size_of(message));
    [[maybe_unused]] const auto written =
        proto::wire::serialise(message, proto::MutableBytes{output_}.subspan(start));
    assert(written);
  }

  proto::Bytes output() const { return output_; }
  void clear_output() { output_.clear(); }

 private:
  proto::Bytes take(std::uint64_t position) {
    if (position <= position_) return {};
    const auto bytes =
        proto::Bytes{held_}.subspan(used_, static_cast<std::size_t>(position - position_));
    used_ += bytes.size();
    position_ = position;
    return bytes;
  }

  std::vector<std::uint8_t> held_;
  std::size_t used_ = 0;
  std::uint64_t position_ = 0;
  std::vector<std::uint8_t> output_;
};

}  // namespace deskproto::server::proxy
