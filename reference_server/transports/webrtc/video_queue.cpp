#include "reference_server/transports/webrtc/video_queue.hpp"

#include <algorithm>
#include <functional>
#include <utility>

namespace deskproto::server::webrtc {
namespace {

// A burst is long enough to make up for a late timer, and lets a small frame out at once.
constexpr double burst_seconds = 0.02;
constexpr double least_burst_bytes = 4 * DtlsSession::max_datagram;

}  // namespace

VideoQueue::VideoQueue(std::uint16_t first_sequence)
    : begin_{first_sequence}, kept_{begin_}, sent_{begin_}, end_{begin_} {}

std::uint64_t VideoQueue::oldest() const {
  return std::max(kept_, sent_ - std::min<std::uint64_t>(packets_sent(), history));
}

void VideoQueue::make_room() {
  kept_ = oldest();
  if (end_ - kept_ < ring_.size()) return;
  // The last packet stays, for `repeat_last`.
  if (kept_ + 1 < sent_ && !at(kept_).waiting && allowance_time_ - at(kept_).sent_at > shelf_life) {
    ++kept_;
    return;
  }
  constexpr std::size_t step = 64;
  std::vector<Entry> larger(ring_.size() + std::max(step, ring_.size() / 4));
  for (std::uint64_t i = kept_; i < end_; ++i) larger[(i - begin_) % larger.size()] = at(i);
  ring_ = std::move(larger);
}

void VideoQueue::push(const Packet& packet) {
  make_room();
  at(end_++) = {packet};
  unsent_bytes_ += packet.size;
}

VideoQueue::Request VideoQueue::request(std::uint16_t sequence, Clock::time_point now,
                                        Clock::duration patience) {
  const auto age = static_cast<std::uint16_t>(last_sent_sequence() - sequence);
  if (age >= packets_sent() || age > INT16_MAX) return Request::unknown;
  const std::uint64_t index = sent_ - 1 - age;
  if (index < oldest()) return Request::too_old;
  Entry& entry = at(index);
  if (!entry.lost || now - entry.sent_at >= patience) queue_again(index);
  return std::exchange(entry.lost, true) ? Request::repeated : Request::first;
}

std::optional<VideoQueue::Departure> VideoQueue::departure(std::uint16_t sequence) const {
  const auto age = static_cast<std::uint16_t>(last_sent_sequence() - sequence);
  if (age >= sent_ - oldest()) return std::nullopt;
  const Entry& entry = ring_[(sent_ - 1 - age - begin_) % ring_.size()];
  if (entry.resent) return std::nullopt;
  return Departure{entry.sent_at, entry.packet.size};
}

void VideoQueue::repeat_last() {
  if (packets_sent() > 0) queue_again(sent_ - 1);
}

void VideoQueue::queue_again(std::uint64_t index) {
  if (std::exchange(at(index).waiting, true)) return;
  resends_.insert(std::ranges::upper_bound(resends_, index, std::greater{}), index);
}

proto::Bytes VideoQueue::pop(Clock::time_point now, int kbps) {
  const double bytes_a_second = kbps * (1000.0 / 8);
  const std::chrono::duration<double> passed = now - std::exchange(allowance_time_, now);
  allowance_bytes_ = std::min(allowance_bytes_ + passed.count() * bytes_a_second,
                              std::max(burst_seconds * bytes_a_second, least_burst_bytes));
  if (idle() || allowance_bytes_ <= 0) return {};

  // Nothing new goes out before the resends, so none of them can have left the history.
  const bool again = !resends_.empty();
  Entry& entry = at(again ? resends_.back() : sent_++);
  entry.sent_at = now;
  if (again) {
    resends_.pop_back();
    entry.waiting = false;
    entry.resent = true;
    ++resent_;
  } else {
    unsent_bytes_ -= entry.packet.size;
  }
  allowance_bytes_ -= static_cast<double>(entry.packet.size);
  return entry.packet.bytes();
}

}  // namespace deskproto::server::webrtc
