#pragma once

#include <mutex>
#include <utility>
#include <vector>

namespace deskproto::server::screen {

/// A queue between threads that stops allocating once it has grown.
template <class Item>
class Mailbox {
 public:
  /// Says whether the box was empty, in which case its reader needs waking.
  bool put(Item item) {
    const std::lock_guard lock{mutex_};
    items_.push_back(std::move(item));
    return items_.size() == 1;
  }

  /// Replaces the contents of `batch` with all that waits.
  void take(std::vector<Item>& batch) {
    batch.clear();
    const std::lock_guard lock{mutex_};
    items_.swap(batch);
  }

 private:
  std::mutex mutex_;
  std::vector<Item> items_;
};

}  // namespace deskproto::server::screen
