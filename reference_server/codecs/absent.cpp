// Stands in for the encoders that this build lacks.

#include "reference_server/codecs/h264_encoder.hpp"
#include "reference_server/codecs/sound_encoder.hpp"
#include "support/failure.hpp"
#include "support/parts.hpp"

namespace deskproto::server::codecs {

#if !DESKPROTO_H264
bool H264Encoder::available() { return false; }
std::string H264Encoder::absence() { return built_with::h264.absence(); }
bool H264Encoder::supports(proto::Size /*size*/) { return false; }
int H264Encoder::suitable_kbps(proto::Size /*size*/, int /*framerate*/, int chosen_kbps) {
  return chosen_kbps;
}
H264Encoder::H264Encoder(proto::Size size, int framerate, Quantiser /*quantiser*/)
    : H264Encoder{size, framerate} {}
H264Encoder::H264Encoder(proto::Size size, int framerate, int /*bitrate_kbps*/, Patches /*tag*/)
    : H264Encoder{size, framerate} {}
H264Encoder::H264Encoder(proto::Size size, int framerate, Quantiser /*quantiser*/, Patches /*tag*/)
    : H264Encoder{size, framerate} {}
H264Encoder::H264Encoder(proto::Size /*size*/, int framerate, int /*bitrate_kbps*/)
    : framerate_{framerate} {
  throw Failure{built_with::h264.absence()};
}
void H264Encoder::Closer::operator()(ISVCEncoder* /*encoder*/) const {}
void H264Encoder::set_quantiser(Quantiser /*quantiser*/) {}
proto::Bytes H264Encoder::encode(proto::PictureView /*picture*/, bool /*key_frame*/) { return {}; }
proto::Bytes H264Encoder::encode_patches(proto::PictureView /*picture*/,
                                         std::span<const proto::Rect> /*areas*/) {
  return {};
}
#endif

#if !DESKPROTO_AAC
std::unique_ptr<SoundEncoder> make_aac_encoder(std::uint32_t /*rate*/) {
  throw Failure{built_with::aac.absence()};
}
#endif

#if !DESKPROTO_MP3
std::unique_ptr<SoundEncoder> make_mp3_encoder(unsigned /*channels*/, std::uint32_t /*rate*/) {
  throw Failure{built_with::mp3.absence()};
}
#endif

#if !DESKPROTO_SOUND
std::unique_ptr<SoundEncoder> make_opus_encoder(unsigned /*channels*/, std::uint32_t /*rate*/) {
  throw Failure{built_with::sound.absence()};
}
std::unique_ptr<SoundEncoder> make_pcm_encoder(const proto::pcm::Format& /*format*/) {
  throw Failure{built_with::sound.absence()};
}
void pad_opus_packet(std::vector<std::uint8_t>& /*packet*/, std::size_t /*least_size*/) {}
bool supports(const proto::pcm::Format& /*format*/) { return false; }
#endif

}  // namespace deskproto::server::codecs
