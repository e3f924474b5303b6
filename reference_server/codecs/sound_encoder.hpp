#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "proto/pcm.hpp"
#include "proto/wire/bytes.hpp"

namespace deskproto::server::codecs {

/// Turns 16-bit stereo at 48 kHz into packets. A mono encoder takes the mean of the two channels.
/// Making one and using it may throw `Failure`.
class SoundEncoder {
 public:
  static constexpr std::uint32_t input_rate = 48'000;
  static constexpr std::size_t input_channels = 2;

  virtual ~SoundEncoder() = default;

  /// The input that each call of `encode` takes, in frames of one sample a channel.
  virtual std::size_t packet_frames() const = 0;
  /// The frames by which the decoded sound lags the input.
  virtual std::size_t delay_frames() const = 0;
  /// One whole packet, valid until the next call, or none while the codec fills up. A `key_frame`
  /// does not lean on the packets before it.
  virtual proto::Bytes encode(std::span<const std::int16_t> input, bool key_frame) = 0;
};

/// Bare Opus packets of 20 ms, at the nearest bit rate from 6 to 510 kbit/s.
std::unique_ptr<SoundEncoder> make_opus_encoder(unsigned channels, std::uint32_t bits_per_second);

/// Lengthens a packet that is shorter, without changing its sound.
void pad_opus_packet(std::vector<std::uint8_t>& packet, std::size_t least_size);

/// MPEG-1 Layer III frames of 24 ms, each a key frame, at the nearest bit rate from 32 to 320
/// kbit/s.
std::unique_ptr<SoundEncoder> make_mp3_encoder(unsigned channels, std::uint32_t bits_per_second);

/// Bare frames of AAC-LC in stereo, each of 1024 samples a channel.
std::unique_ptr<SoundEncoder> make_aac_encoder(std::uint32_t bits_per_second);

/// Mono or stereo, at 1 to 192 kHz.
bool supports(const proto::pcm::Format& format);
/// Packets of 10 ms. 16-bit stereo at 48 kHz passes through unchanged.
std::unique_ptr<SoundEncoder> make_pcm_encoder(const proto::pcm::Format& format);

}  // namespace deskproto::server::codecs
