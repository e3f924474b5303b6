#include <lame/lame.h>

#include <algorithm>

#include "reference_server/codecs/mixing_encoder.hpp"

namespace deskproto::server::codecs {
namespace {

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

}  // namespace

std::unique_ptr<SoundEncoder> make_mp3_encoder(unsigned channels, std::uint32_t bits_per_second) {
  return std::make_unique<Mp3>(channels, bits_per_second);
}

}  // namespace deskproto::server::codecs
