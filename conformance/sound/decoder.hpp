#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "conformance/sound/sound.hpp"
#include "proto/pcm.hpp"
#include "proto/replit_audio/messages.hpp"

namespace deskproto::sound {

/// Decodes one stream. A new encoder at the server needs a new decoder.
class Decoder {
 public:
  virtual ~Decoder() = default;

  /// Takes the stream's next bytes, cut anywhere. Throws `Failure`, saying what is wrong with them.
  virtual void feed(proto::Bytes bytes) = 0;

  /// All that has been decoded, even after a failure.
  const Sound& sound() const { return sound_; }
  void discard_samples() { sound_.samples.clear(); }
  /// The container's time for the last packet, in milliseconds. Only WebM has one.
  std::optional<std::int64_t> timestamp() const { return timestamp_; }

 protected:
  Sound sound_;
  std::optional<std::int64_t> timestamp_;
};

/// For the payloads of Replit audio frames. Gaps in WebM's times become silence. Throws `Failure`
/// for an unknown codec.
std::unique_ptr<Decoder> make_decoder(proto::replit_audio::Codec codec);
std::unique_ptr<Decoder> make_webm_decoder();
std::unique_ptr<Decoder> make_mp3_decoder();

/// For bare Opus, of which each `feed` takes one packet. Sound at a rate that Opus lacks is taken
/// to have been encoded as if it were 48 kHz, which xrdp does. Throws `Failure` unless mono or
/// stereo.
std::unique_ptr<Decoder> make_opus_decoder(unsigned channels, std::uint32_t rate);

/// For QEMU audio and RDPSND. Throws `Failure` unless it is mono or stereo, at 1 Hz to 768 kHz.
std::unique_ptr<Decoder> make_decoder(const proto::pcm::Format& format);

}  // namespace deskproto::sound
