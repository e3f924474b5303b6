#include "reference_server/protocols/rdp/sound/block_encoder.hpp"

namespace deskproto::server::rdp {

using namespace std::chrono_literals;
using proto::rdpsnd::Format;

std::optional<Choice> choose_format(const proto::rdpsnd::FormatList& listed) {
  for (const Format& offered : offered_formats) {
    std::uint16_t index = 0;
    for (const Format& format : listed) {
      // The other fields follow from these, and do not change how a block is played.
      if (format.tag == offered.tag && format.channels == offered.channels &&
          format.rate == offered.rate && format.bits == offered.bits) {
        return Choice{offered, index};
      }
      ++index;
    }
  }
  return std::nullopt;
}

BlockEncoder::BlockEncoder(const Format& format)
    : opus_{format.tag == proto::rdpsnd::FormatTag::opus},
      encoder_{opus_ ? codecs::make_opus_encoder(format.channels, format.bytes_per_second * 8)
                     : codecs::make_pcm_encoder(as_pcm(format).value())} {}

// A block holds one Opus packet. xfreerdp drops PCM that comes more than a block's length early,
// so a longer block rides out more jitter.
std::chrono::milliseconds BlockEncoder::block_length() const { return opus_ ? 20ms : 40ms; }

proto::Bytes BlockEncoder::encode(audio::Samples samples) {
  block_.clear();
  const std::size_t step = encoder_->packet_frames() * audio::channels;
  for (; !samples.empty(); samples = samples.subspan(step)) {
    const proto::Bytes packet = encoder_->encode(samples.first(step), false);
    block_.insert(block_.end(), packet.begin(), packet.end());
  }
  // Opus spends three bytes on silence, and a block must have more than four.
  if (opus_) codecs::pad_opus_packet(block_, 5);
  return block_;
}

}  // namespace deskproto::server::rdp
