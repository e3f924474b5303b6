#include "conformance/sound/resampler.hpp"

#include <speex/speex_resampler.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "support/failure.hpp"

namespace deskproto::sound {
namespace {

class SpeexResampler final : public Resampler {
 public:
  SpeexResampler(unsigned channels, std::uint32_t from, std::uint32_t to)
      : channels_{channels},
        state_{speex_resampler_init(channels, from, to, SPEEX_RESAMPLER_QUALITY_DESKTOP, nullptr),
               speex_resampler_destroy} {
    if (!state_) {
      throw Failure{"cannot join sound at " + std::to_string(from) + " Hz to sound at " +
                    std::to_string(to) + " Hz"};
    }
    speex_resampler_skip_zeros(state_.get());
  }

  void add(Samples samples, const Sink& sink) override {
    std::array<std::int16_t, 4096> block{};
    while (!samples.empty()) {
      auto taken = static_cast<spx_uint32_t>(std::min(samples.size(), block.size()) / channels_);
      auto made = static_cast<spx_uint32_t>(block.size() / channels_);
      speex_resampler_process_interleaved_int(state_.get(), samples.data(), &taken, block.data(),
                                              &made);
      if (taken == 0 && made == 0) return;
      sink(Samples{block}.first(std::size_t{made} * channels_));
      samples = samples.subspan(std::size_t{taken} * channels_);
    }
  }

  void finish(const Sink& sink) override {
    // Silence after the end pushes the last samples through the filter.
    const int latency = speex_resampler_get_input_latency(state_.get());
    add(std::vector<std::int16_t>(static_cast<std::size_t>(latency) * channels_), sink);
  }

 private:
  unsigned channels_;
  std::unique_ptr<SpeexResamplerState, void (*)(SpeexResamplerState*)> state_;
};

}  // namespace

std::unique_ptr<Resampler> make_resampler(unsigned channels, std::uint32_t from, std::uint32_t to) {
  return std::make_unique<SpeexResampler>(channels, from, to);
}

}  // namespace deskproto::sound
