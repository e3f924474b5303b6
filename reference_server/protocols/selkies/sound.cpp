#include "reference_server/protocols/selkies/sound.hpp"

#include <utility>

namespace deskproto::server::selkies {
namespace {

constexpr std::uint32_t bits_per_second = 96'000;

}  // namespace

Sound::Sound(audio::Source& source, std::function<void()> ready)
    : SoundFeed{source, std::move(ready)},
      encoder_{codecs::make_opus_encoder(audio::channels, bits_per_second)},
      backlog_{encoder_->packet_frames()} {
  listen(true);
}

std::size_t Sound::queue(audio::Samples samples) {
  newest_heard_ = Clock::now();
  waiting_frames_ += samples.size() / audio::channels;
  return backlog_.push(samples);
}

std::optional<Sound::Packet> Sound::next() {
  while (const auto packet = backlog_.take()) {
    waiting_frames_ -= packet->skipped;
    const std::chrono::microseconds age{waiting_frames_ * 1'000'000 / audio::rate};
    waiting_frames_ -= encoder_->packet_frames();
    if (!gate_.passes(packet->samples)) continue;
    const proto::Bytes opus = encoder_->encode(packet->samples, false);
    if (!opus.empty()) return Packet{opus, newest_heard_ - age};
  }
  return std::nullopt;
}

}  // namespace deskproto::server::selkies
