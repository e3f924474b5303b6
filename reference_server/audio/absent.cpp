// Stands in for PulseAudio in a build without sound.

#include "reference_server/audio/pulse_source.hpp"
#include "support/failure.hpp"
#include "support/parts.hpp"

#if !DESKPROTO_SOUND
std::unique_ptr<deskproto::server::audio::Source> deskproto::server::audio::make_pulse_source(
    EventLoop& /*loop*/, std::string /*device*/) {
  throw Failure{built_with::sound.absence()};
}
#endif
