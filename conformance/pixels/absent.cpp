// Stands in for OpenH264 in a build without H.264. The cases that need it are skipped.

#include "conformance/errors.hpp"
#include "conformance/pixels/h264_decoder.hpp"
#include "support/parts.hpp"

#if !DESKPROTO_H264
namespace deskproto::pixels {

H264Decoder::H264Decoder() : decoder_{nullptr, nullptr} {
  throw Unsupported{built_with::h264.absence()};
}
bool H264Decoder::decode(proto::Bytes /*frames*/, proto::MutablePictureView /*target*/) {
  return false;
}

}  // namespace deskproto::pixels
#endif
