// The conformance tool's sound decoders. The input is a byte that chooses the codec, a byte that
// chooses the cuts, and the stream.

#include "conformance/sound/decoder.hpp"
#include "fuzz/target.hpp"
#include "support/failure.hpp"

namespace deskproto::fuzz {
namespace {

using proto::replit_audio::Codec;

enum class Kind : std::uint8_t { webm, pcm, mp3, opus };

std::unique_ptr<sound::Decoder> decoder_for(std::uint8_t choice) {
  const unsigned channels = choice / 4U % 4;
  switch (static_cast<Kind>(choice % 4)) {
    case Kind::webm: return sound::make_decoder(Codec::opus_webm);
    case Kind::mp3: return sound::make_decoder(Codec::mp3);
    case Kind::opus: return sound::make_opus_decoder(channels, choice / 16U * 4000);
    default: return sound::make_decoder({static_cast<proto::pcm::Sample>(choice / 16), channels});
  }
}

/// Nothing, if the stream is refused.
std::optional<std::vector<std::int16_t>> decode(std::uint8_t choice, proto::Bytes stream,
                                                std::uint8_t cut) try {
  const auto decoder = decoder_for(choice);
  for_each_cut(stream, cut, [&](proto::Bytes piece) { decoder->feed(piece); });
  const sound::Sound& sound = decoder->sound();
  require(sound.samples.size() == sound.frames() * sound.channels, "a frame is not whole");
  return sound.samples;
} catch (const Failure&) {
  return std::nullopt;
}

}  // namespace

void run(proto::Bytes input) {
  const std::uint8_t choice = take_byte(input);
  const std::uint8_t cut = take_byte(input);
  const auto samples = decode(choice, input, cut);
  // Bare Opus comes a packet at a time, and MP3's limit on junk is checked once a read.
  if (static_cast<Kind>(choice % 4) > Kind::pcm) return;
  require(samples == decode(choice, input, 0), "the cut changed the sound");
}

}  // namespace deskproto::fuzz
