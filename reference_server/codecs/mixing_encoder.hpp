#pragma once

#include <array>
#include <string>

#include "reference_server/codecs/sound_encoder.hpp"
#include "support/failure.hpp"

namespace deskproto::server::codecs {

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

}  // namespace deskproto::server::codecs
