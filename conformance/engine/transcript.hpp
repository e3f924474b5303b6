#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <memory>
#include <vector>

#include "conformance/errors.hpp"
#include "proto/wire/session.hpp"

namespace deskproto::engine {

using proto::Side;

/// The bytes of one connection, as they were before any encryption. Give it no secrets.
class Transcript {
 public:
  struct Entry {
    std::chrono::system_clock::time_point time;
    Side from;
    std::vector<std::uint8_t> bytes;
  };

  /// Unless `whole`, it keeps only the last bytes.
  Transcript(Side own_side, bool whole) : own_side_{own_side}, whole_{whole} {}

  void add(Side from, proto::Bytes bytes);
  /// Drops the entries so far, so that a plain login can take the place of an encrypted one.
  void restart() { entries_.clear(); }

  const std::vector<Entry>& entries() const { return entries_; }
  const LastBytes& last_bytes() const { return last_; }

 private:
  Side own_side_;
  bool whole_;
  std::size_t kept_ = 0;
  std::vector<Entry> entries_;
  LastBytes last_;
};

using Transcripts = std::vector<std::shared_ptr<const Transcript>>;

}  // namespace deskproto::engine
