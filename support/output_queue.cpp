#include "support/output_queue.hpp"

#include <algorithm>

namespace deskproto {
namespace {

/// Waiting until half has been sent keeps the cost of moving the rest linear.
template <class T>
void reclaim(std::vector<T>& items, std::size_t& sent) {
  if (sent * 2 < items.size()) return;
  items.erase(items.begin(), items.begin() + static_cast<std::ptrdiff_t>(sent));
  sent = 0;
}

}  // namespace

void OutputQueue::push(proto::Bytes bytes, std::shared_ptr<const void> owner) {
  if (bytes.empty()) return;
  if (owner) {
    runs_.push_back({bytes.data(), bytes.size(), std::move(owner)});
  } else {
    copies_.insert(copies_.end(), bytes.begin(), bytes.end());
    if (empty() || runs_.back().borrowed != nullptr) runs_.emplace_back();
    runs_.back().size += bytes.size();
  }
  size_ += bytes.size();
}

std::size_t OutputQueue::gather(std::span<iovec> parts) const {
  const std::size_t count = std::min(parts.size(), runs_.size() - runs_sent_);
  const std::uint8_t* next_copy = copies_.data() + copies_sent_;
  for (std::size_t i = 0; i < count; ++i) {
    const Run& run = runs_[runs_sent_ + i];
    const std::uint8_t* data = run.borrowed != nullptr ? run.borrowed : next_copy;
    if (run.borrowed == nullptr) next_copy += run.size;
    parts[i] = {const_cast<std::uint8_t*>(data), run.size};
  }
  return count;
}

void OutputQueue::consume(std::size_t count) {
  size_ -= count;
  while (count > 0) {
    Run& run = runs_[runs_sent_];
    const std::size_t taken = std::min(count, run.size);
    if (run.borrowed != nullptr) {
      run.borrowed += taken;
    } else {
      copies_sent_ += taken;
    }
    run.size -= taken;
    count -= taken;
    if (run.size == 0) runs_[runs_sent_++].owner.reset();
  }
  reclaim(runs_, runs_sent_);
  reclaim(copies_, copies_sent_);
}

}  // namespace deskproto
