#include "reference_server/codecs/sound_encoder.hpp"

#include <lame/lame.h>
#include <opus.h>
#include <speex/speex_resampler.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "support/failure.hpp"

namespace deskproto::codecs {
namespace {

using Samples = std::span<const std::int16_t>;

/// Gives packets of `Frames` stereo frames the number of channels that an encoder was asked for.
template <std::size_t Frames>
class MixingEncoder : public SoundEncoder {
 public:
  std::size_t packet_frames() const final { return Frames; }

 protected:
  static constexpr int frames = Frames;

  explicit MixingEncoder(unsigned channels) : channels_{static_cast<int>(channels)} {
    if (channels != 1 && channels != 2) {
      throw Failure{"sound has 1 or 2 channels, not " + std::to_string(channels)};
    }
  }

  int channels() const { return channels_; }

  Samples mix(Samples stereo) {
    if (stereo.size() != Frames * input_channels) throw Failure{"a sound packet of the wrong size"};
    if (channels_ == 2) return stereo;
    for (std::size_t i = 0; i < Frames; ++i) {
      mono_[i] = static_cast<std::int16_t>((stereo[2 * i] + stereo[2 * i + 1]) / 2);
    }
    return mono_;
  }

 private:
  int channels_;
  std::array<std::int16_t, Frames> mono_{};
};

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

class Mp3 final : public MixingEncoder<1152> {
 public:
  Mp3(unsigned channel_count, std::uint32_t bits_per_second) : MixingEncoder{channel_count} {
    lame_t lame = state_.get();
    if (lame == nullptr) throw Failure{"the MP3 encoder could not start"};
    lame_set_num_channels(lame, channels());
    lame_set_mode(lame, channels() == 1 ? MONO : JOINT_STEREO);
    lame_set_in_samplerate(lame, input_rate);
    // Left to choose, LAME resamples at low bit rates, and its frames no longer match our packets.
    lame_set_out_samplerate(lame, input_rate);
    lame_set_brate(lame, static_cast<int>(std::clamp(bits_per_second / 1000, 32U, 320U)));
    lame_set_quality(lame, 5);
    // Without the bit reservoir a frame holds all of its own data, so any other may be lost.
    lame_set_disable_reservoir(lame, 1);
    lame_set_bWriteVbrTag(lame, 0);
    checked(lame_init_params(lame));
  }

  std::size_t delay_frames() const override {
    constexpr std::size_t decoder_delay = 529;
    return static_cast<std::size_t>(lame_get_encoder_delay(state_.get())) + decoder_delay;
  }

  proto::Bytes encode(Samples input, bool /*key_frame*/) override {
    const std::int16_t* samples = mix(input).data();
    const auto room = static_cast<int>(packet_.size());
    const int size =
        channels() == 1
            ? lame_encode_buffer(state_.get(), samples, samples, frames, packet_.data(), room)
            // LAME only reads the samples.
            : lame_encode_buffer_interleaved(state_.get(), const_cast<std::int16_t*>(samples),
                                             frames, packet_.data(), room);
    return {packet_.data(), checked(size)};
  }

 private:
  static std::size_t checked(int result) {
    if (result < 0) throw Failure{"the MP3 encoder failed with code " + std::to_string(result)};
    return static_cast<std::size_t>(result);
  }

  std::unique_ptr<lame_global_flags, int (*)(lame_t)> state_{lame_init(), lame_close};
  std::array<std::uint8_t, frames * 5 / 4 + 7200> packet_{};  // LAME's own worst case.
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

std::unique_ptr<SoundEncoder> make_mp3_encoder(unsigned channels, std::uint32_t bits_per_second) {
  return std::make_unique<Mp3>(channels, bits_per_second);
}

bool supports(const proto::pcm::Format& format) {
  return size_of(format.sample) != 0 && (format.channels == 1 || format.channels == 2) &&
         format.rate >= 1'000 && format.rate <= 192'000;
}

std::unique_ptr<SoundEncoder> make_pcm_encoder(const proto::pcm::Format& format) {
  if (!supports(format)) throw Failure{"PCM must be mono or stereo, at 1 to 192 kHz"};
  return std::make_unique<Pcm>(format);
}

}  // namespace deskproto::codecs
