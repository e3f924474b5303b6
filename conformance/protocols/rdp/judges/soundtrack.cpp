#include "conformance/protocols/rdp/judges/soundtrack.hpp"

#include <vector>

#include "conformance/protocols/rdp/judges/audit.hpp"
#include "support/failure.hpp"

namespace deskproto::rdp {

using namespace proto::rdpsnd;

namespace {

std::unique_ptr<sound::Decoder> decoder_for(const Format& format) {
  if (!Soundtrack::can_decode(format)) {
    throw Failure{"there is no decoder for " + describe(format) +
                  "; have the client list PCM, Opus or MP3"};
  }
  if (const auto pcm = as_pcm(format)) return sound::make_decoder(*pcm);
  if (is_opus(format)) return sound::make_opus_decoder(format.channels, format.rate);
  return sound::make_decoder(proto::replit_audio::Codec::mp3);
}

}  // namespace

bool is_opus(const Format& format) {
  return format.tag == FormatTag::opus || format.tag == FormatTag::xrdp_opus;
}

bool Soundtrack::can_decode(const Format& format) {
  const bool known = as_pcm(format) || is_opus(format) || format.tag == FormatTag::mp3;
  return known && (format.channels == 1 || format.channels == 2);
}

sound::Sound Soundtrack::add(const Audio& audio) {
  Format format = audio.format;
  format.extra = {};
  std::vector<std::uint8_t> bytes(audio.head.begin(), audio.head.end());
  bytes.insert(bytes.end(), audio.tail.begin(), audio.tail.end());
  try {
    if (!decoder_ || format != format_) decoder_ = decoder_for(format);
    format_ = format;
    decoder_->feed(bytes);
    sound::Sound piece = decoder_->sound();
    decoder_->discard_samples();
    return piece;
  } catch (const Failure& failure) {
    if (fault_.empty()) fault_ = "block " + std::to_string(audio.block) + ": " + failure.what();
    decoder_.reset();
    return {};
  }
}

}  // namespace deskproto::rdp
