#include "conformance/sound/sound.hpp"

#include <string>

#include "conformance/sound/resampler.hpp"
#include "proto/pcm.hpp"
#include "support/failure.hpp"

namespace deskproto::sound {

std::vector<std::int16_t> remix(const Sound& from, unsigned channels) {
  if (from.channels == channels) return from.samples;
  std::vector<std::int16_t> mixed;
  for (std::size_t frame = 0; frame < from.frames(); ++frame) {
    int sum = 0;
    for (unsigned i = 0; i < from.channels; ++i) sum += from.samples[frame * from.channels + i];
    mixed.insert(mixed.end(), channels,
                 static_cast<std::int16_t>(sum / static_cast<int>(from.channels)));
  }
  return mixed;
}

void append(Sound& sound, const Sound& more) {
  if (more.samples.empty()) return;
  if (sound.samples.empty()) {
    sound = more;
    return;
  }
  const Resampler::Sink keep = [&](Resampler::Samples samples) {
    sound.samples.insert(sound.samples.end(), samples.begin(), samples.end());
  };
  const std::vector<std::int16_t> samples = remix(more, sound.channels);
  if (more.rate == sound.rate) return keep(samples);

  const auto resampler = make_resampler(sound.channels, more.rate, sound.rate);
  const std::uint64_t size = std::uint64_t{more.frames()} * sound.rate / more.rate * sound.channels;
  if (size > proto::pcm::WavHeader::max_data_size / 2) {
    throw Failure{"sound at " + std::to_string(more.rate) + " Hz would grow past 4 GiB at " +
                  std::to_string(sound.rate) + " Hz"};
  }
  resampler->add(samples, keep);
  resampler->finish(keep);
}

}  // namespace deskproto::sound
