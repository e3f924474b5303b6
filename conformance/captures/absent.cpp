// Stands in for OpenH264 in a build without H.264. The cases that need it are skipped.

#include "conformance/captures/h264_decoder.hpp"
#include "conformance/client/errors.hpp"
#include "support/parts.hpp"

#if !DESKPROTO_H264
namespace deskproto::captures {

H264Decoder::H264Decoder() : decoder_{nullptr, nullptr} {
  throw client::Unsupported{built_with::h264.absence()};
}
bool H264Decoder::decode(proto::Bytes /*frames*/, proto::MutablePictureView /*target*/) {
  return false;
}

}  // namespace deskproto::captures
#endif
