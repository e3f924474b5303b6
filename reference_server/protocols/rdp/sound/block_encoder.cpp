#include "reference_server/protocols/rdp/sound/block_encoder.hpp"

namespace deskproto::server::rdp {

using proto::rdpsnd::FormatTag;

BlockEncoder::BlockEncoder(const proto::rdpsnd::Format& format)
    : tag_{format.tag},
      encoder_{tag_ == FormatTag::opus
                   ? codecs::make_opus_encoder(format.channels, format.bytes_per_second * 8)
               : tag_ == FormatTag::aac ? codecs::make_aac_encoder(format.bytes_per_second * 8)
                                        : codecs::make_pcm_encoder(as_pcm(format).value())} {}

// A compressed block is one packet. xfreerdp drops PCM that comes more than a block's length early,
// so a longer block rides out more jitter.
std::size_t BlockEncoder::block_frames() const {
  return tag_ == FormatTag::pcm ? audio::frames_in(std::chrono::milliseconds{40})
                                : encoder_->packet_frames();
}

proto::Bytes BlockEncoder::encode(audio::Samples samples) {
  block_.clear();
  const std::size_t step = encoder_->packet_frames() * audio::channels;
  for (; !samples.empty(); samples = samples.subspan(step)) {
    const proto::Bytes packet = encoder_->encode(samples.first(step), false);
    block_.insert(block_.end(), packet.begin(), packet.end());
  }
  // Opus spends three bytes on silence, and a block must have more than four.
  if (tag_ == FormatTag::opus) codecs::pad_opus_packet(block_, 5);
  return block_;
}

}  // namespace deskproto::server::rdp
