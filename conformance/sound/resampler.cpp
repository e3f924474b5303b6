#include <speex/speex_resampler.h>

#include <memory>
#include <string>

#include "conformance/sound/sound.hpp"
#include "proto/pcm.hpp"
#include "support/failure.hpp"

namespace deskproto::sound {

std::vector<std::int16_t> resample(std::vector<std::int16_t> samples, unsigned channels,
                                   std::uint32_t from, std::uint32_t to) {
  const std::unique_ptr<SpeexResamplerState, void (*)(SpeexResamplerState*)> resampler{
      speex_resampler_init(channels, from, to, SPEEX_RESAMPLER_QUALITY_DESKTOP, nullptr),
      speex_resampler_destroy};
  const std::uint64_t frames = std::uint64_t{samples.size() / channels} * to / from;
  if (!resampler || frames * channels * 2 > proto::pcm::WavHeader::max_data_size) {
    throw Failure{"cannot join sound at " + std::to_string(from) + " Hz to sound at " +
                  std::to_string(to) + " Hz"};
  }
  // Silence after the end pushes the last samples through the filter.
  speex_resampler_skip_zeros(resampler.get());
  const auto latency = static_cast<std::size_t>(speex_resampler_get_input_latency(resampler.get()));
  samples.resize(samples.size() + (latency + 1) * channels);
  auto taken = static_cast<spx_uint32_t>(samples.size() / channels);
  auto made = static_cast<spx_uint32_t>(frames);
  std::vector<std::int16_t> resampled(std::size_t{made} * channels);
  if (made > 0) {
    speex_resampler_process_interleaved_int(resampler.get(), samples.data(), &taken,
                                            resampled.data(), &made);
  }
  return resampled;
}

}  // namespace deskproto::sound
