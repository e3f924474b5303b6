#pragma once

#include <sys/uio.h>

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "proto/wire/bytes.hpp"

namespace deskproto {

/// Bytes that wait for a socket, some copied and some borrowed. Its storage is reused.
class OutputQueue {
 public:
  /// Borrows `bytes` if they have an owner, and copies them otherwise.
  void push(proto::Bytes bytes, std::shared_ptr<const void> owner);
  /// Points `parts` at the front of the queue, and says how many it filled.
  std::size_t gather(std::span<iovec> parts) const;
  void consume(std::size_t count);

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

 private:
  struct Run {
    const std::uint8_t* borrowed = nullptr;  ///< Null for the next bytes of `copies_`.
    std::size_t size = 0;
    std::shared_ptr<const void> owner;
  };

  std::vector<Run> runs_;
  std::size_t runs_sent_ = 0;
  std::vector<std::uint8_t> copies_;
  std::size_t copies_sent_ = 0;
  std::size_t size_ = 0;
};

}  // namespace deskproto
