#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <vector>

#include "proto/wire/bytes.hpp"

namespace deskproto::vnc {

/// Output buffers for any thread. They are sized for the worst case but never cleared, so only the
/// pages that an update has filled cost memory. Hold the pool by `shared_ptr`.
class BufferPool : public std::enable_shared_from_this<BufferPool> {
 public:
  struct Buffer {
    std::unique_ptr<std::uint8_t[]> memory;
    std::size_t size = 0;

    proto::MutableBytes bytes() const { return {memory.get(), size}; }
  };

  /// It comes back when its last owner lets go.
  std::shared_ptr<Buffer> take(std::size_t size) {
    return {find_or_make(size).release(), [pool = shared_from_this()](Buffer* buffer) {
              pool->keep(std::unique_ptr<Buffer>{buffer});
            }};
  }

 private:
  static constexpr std::size_t most_spare = 3;

  std::unique_ptr<Buffer> find_or_make(std::size_t size) {
    const std::scoped_lock lock{mutex_};
    const auto found =
        std::ranges::find_if(spare_, [&](auto& spare) { return spare->size >= size; });
    if (found == spare_.end()) {
      return std::make_unique<Buffer>(
          Buffer{std::make_unique_for_overwrite<std::uint8_t[]>(size), size});
    }
    auto buffer = std::move(*found);
    spare_.erase(found);
    return buffer;
  }

  void keep(std::unique_ptr<Buffer> buffer) {
    const std::scoped_lock lock{mutex_};
    spare_.insert(spare_.begin(), std::move(buffer));
    if (spare_.size() > most_spare) spare_.pop_back();
  }

  std::mutex mutex_;
  std::vector<std::unique_ptr<Buffer>> spare_;
};

}  // namespace deskproto::vnc
