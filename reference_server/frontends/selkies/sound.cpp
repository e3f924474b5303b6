#include "reference_server/frontends/selkies/sound.hpp"

#include <utility>

namespace deskproto::selkies {
namespace {

constexpr std::uint32_t bits_per_second = 96'000;

}  // namespace

Sound::Sound(audio::Source& source, std::function<void()> ready)
    : source_{source},
      ready_{std::move(ready)},
      encoder_{codecs::make_opus_encoder(audio::channels, bits_per_second)},
      backlog_{encoder_->packet_frames()} {
  source_.add(*this);
}

Sound::~Sound() { source_.remove(*this); }

void Sound::on_sound(audio::Samples samples) {
  dropped_ += backlog_.push(samples);
  newest_heard_ = Clock::now();
  waiting_frames_ += samples.size() / audio::channels;
  ready_();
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

}  // namespace deskproto::selkies
