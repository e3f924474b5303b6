#include "reference_server/audio/backlog.hpp"

#include <utility>

namespace deskproto::server::audio {
namespace {

constexpr std::size_t most_samples = frames_in(Backlog::limit) * channels;

}  // namespace

Backlog::Backlog(std::size_t packet_frames) : packet_size_{packet_frames * channels} {
  samples_.reserve(2 * most_samples);
}

std::size_t Backlog::push(Samples samples) {
  if (samples_.size() + samples.size() > samples_.capacity() || waiting_packets() == 0) {
    samples_.erase(samples_.begin(), samples_.begin() + static_cast<std::ptrdiff_t>(start_));
    start_ = 0;
  }
  samples_.insert(samples_.end(), samples.begin(), samples.end());
  frames_since_caught_up_ += samples.size() / channels;
  std::size_t dropped = 0;
  for (; samples_.size() - start_ > most_samples; ++dropped) drop(1);
  overflowed_ |= dropped > 0;
  return dropped;
}

std::optional<Backlog::Packet> Backlog::take() {
  if (overflowed_ || frames_since_caught_up_ > frames_in(patience)) skip_to_present();
  if (waiting_packets() == 0) return std::nullopt;
  const Packet packet{Samples{samples_}.subspan(start_, packet_size_), std::exchange(skipped_, 0)};
  start_ += packet_size_;
  if (waiting_packets() == 0) frames_since_caught_up_ = 0;
  return packet;
}

void Backlog::skip_to_present() {
  if (waiting_packets() > 1) drop(waiting_packets() - 1);
  overflowed_ = false;
}

void Backlog::drop(std::size_t packets) {
  start_ += packets * packet_size_;
  skipped_ += packets * packet_size_ / channels;
}

}  // namespace deskproto::server::audio
