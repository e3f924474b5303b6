// Stands in for the codecs that this build lacks. The cases that need one are skipped.

#include "conformance/errors.hpp"
#include "conformance/sound/decoder.hpp"
#include "conformance/sound/resampler.hpp"
#include "support/parts.hpp"

namespace deskproto::sound {

#if !DESKPROTO_MP3
std::unique_ptr<Decoder> make_mp3_decoder() { throw Unsupported{built_with::mp3.absence()}; }
#endif

#if !DESKPROTO_SOUND
std::unique_ptr<Decoder> make_webm_decoder() { throw Unsupported{built_with::sound.absence()}; }
std::unique_ptr<Decoder> make_opus_decoder(unsigned /*channels*/, std::uint32_t /*rate*/) {
  throw Unsupported{built_with::sound.absence()};
}
std::unique_ptr<Resampler> make_resampler(unsigned /*channels*/, std::uint32_t /*from*/,
                                          std::uint32_t /*to*/) {
  throw Unsupported{built_with::sound.absence()};
}
#endif

}  // namespace deskproto::sound
