#include "reference_server/codecs/sound_encoder.hpp"

#include <opus.h>
#include <speex/speex_resampler.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "reference_server/codecs/mixing_encoder.hpp"

namespace deskproto::server::codecs {
namespace {

class Opus final : public MixingEncoder<960> {
 public:
  Opus(unsigned channel_count, std::uint32_t bits_per_second) : MixingEncoder{channel_count} {
    int error = OPUS_OK;
    state_.reset(opus_encoder_create(input_rate, channels(), OPUS_APPLICATION_AUDIO, &error));
    checked(error);
    const auto rate = static_cast<opus_int32>(std::clamp(bits_per_second, 6'000U, 510'000U));
    checked(opus_encoder_ctl(state_.get(), OPUS_SET_BITRATE(rate)));
    checked(opus_encoder_ctl(state_.get(), OPUS_SET_SIGNAL(OPUS_SIGNAL_MUSIC)));
    checked(opus_encoder_ctl(state_.get(), OPUS_GET_LOOKAHEAD(&delay_)));
  }

  std::size_t delay_frames() const override { return static_cast<std::size_t>(delay_); }

  proto::Bytes encode(Samples input, bool key_frame) override {
    checked(opus_encoder_ctl(state_.get(), OPUS_SET_PREDICTION_DISABLED(key_frame ? 1 : 0)));
    const int size = opus_encode(state_.get(), mix(input).data(), frames, packet_.data(),
                                 static_cast<opus_int32>(packet_.size()));
    return {packet_.data(), checked(size)};
  }

 private:
  static std::size_t checked(int result) {
    if (result < 0) throw Failure{std::string{"the Opus encoder failed: "} + opus_strerror(result)};
    return static_cast<std::size_t>(result);
  }

  std::unique_ptr<OpusEncoder, void (*)(OpusEncoder*)> state_{nullptr, opus_encoder_destroy};
  opus_int32 delay_ = 0;
  std::array<std::uint8_t, 1276> packet_{};
};

class Pcm final : public MixingEncoder<480> {
 public:
  explicit Pcm(const proto::pcm::Format& format) : MixingEncoder{format.channels}, format_{format} {
    const std::size_t most_frames = std::size_t{frames} * format.rate / input_rate + 2;
    packet_.resize(most_frames * format.frame_size());
    if (format.rate == input_rate) return;
    resampled_.resize(most_frames * format.channels);
    resampler_.reset(speex_resampler_init(format.channels, input_rate, format.rate,
                                          SPEEX_RESAMPLER_QUALITY_DESKTOP, nullptr));
    if (!resampler_) throw Failure{"the resampler could not start"};
  }

  std::size_t delay_frames() const override {
    if (!resampler_) return 0;
    return static_cast<std::size_t>(speex_resampler_get_input_latency(resampler_.get()));
  }

  proto::Bytes encode(Samples input, bool /*key_frame*/) override {
    proto::wire::Writer out{packet_};
    proto::pcm::write(out, resample(mix(input)), format_.sample);
    return *out.result();
  }

 private:
  Samples resample(Samples input) {
    if (!resampler_) return input;
    spx_uint32_t taken = frames;
    auto made = static_cast<spx_uint32_t>(resampled_.size() / format_.channels);
    if (speex_resampler_process_interleaved_int(resampler_.get(), input.data(), &taken,
                                                resampled_.data(), &made) != 0) {
      throw Failure{"the resampler failed"};
    }
    return Samples{resampled_}.first(std::size_t{made} * format_.channels);
  }

  proto::pcm::Format format_;
  std::unique_ptr<SpeexResamplerState, void (*)(SpeexResamplerState*)> resampler_{
      nullptr, speex_resampler_destroy};
  std::vector<std::int16_t> resampled_;
  std::vector<std::uint8_t> packet_;
};

}  // namespace

std::unique_ptr<SoundEncoder> make_opus_encoder(unsigned channels, std::uint32_t bits_per_second) {
  return std::make_unique<Opus>(channels, bits_per_second);
}

void pad_opus_packet(std::vector<std::uint8_t>& packet, std::size_t least_size) {
  const std::size_t size = packet.size();
  if (size >= least_size) return;
  packet.resize(least_size);
  if (opus_packet_pad(packet.data(), static_cast<opus_int32>(size),
                      static_cast<opus_int32>(least_size)) != OPUS_OK) {
    throw Failure{"an Opus packet could not be padded"};
  }
}

bool supports(const proto::pcm::Format& format) {
  return size_of(format.sample) != 0 && (format.channels == 1 || format.channels == 2) &&
         format.rate >= 1'000 && format.rate <= 192'000;
}

std::unique_ptr<SoundEncoder> make_pcm_encoder(const proto::pcm::Format& format) {
  if (!supports(format)) throw Failure{"PCM must be mono or stereo, at 1 to 192 kHz"};
  return std::make_unique<Pcm>(format);
}

}  // namespace deskproto::server::codecs
