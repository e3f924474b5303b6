#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "proto/wire/bytes.hpp"
#include "support/descriptor.hpp"

namespace deskproto::captures {

/// A capture of IP packets. Nothing is held back, so the file is whole after every call, even one
/// that fails. Calls throw `Failure`.
class PcapngWriter {
 public:
  /// Only its owner can read the file. `-` is standard output.
  explicit PcapngWriter(const std::string& path);

  /// Stamps it with the present time, unless one has been set.
  void add(proto::Bytes packet);
  void set_time(std::chrono::system_clock::time_point time) { time_ = time; }

 private:
  template <class Fill>
  void add_block(std::uint32_t type, std::size_t most_bytes, Fill fill);
  [[noreturn]] void fail(int error) const;

  std::string path_;
  Descriptor file_;
  off_t size_ = 0;  ///< Of the whole blocks.
  std::vector<std::uint8_t> block_;
  std::optional<std::chrono::system_clock::time_point> time_;
};

}  // namespace deskproto::captures
