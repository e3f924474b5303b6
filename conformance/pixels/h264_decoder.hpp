#pragma once

#include <memory>

#include "proto/picture.hpp"
#include "proto/wire/bytes.hpp"

class ISVCDecoder;

namespace deskproto::pixels {

/// One H.264 stream, through OpenH264. Colours are taken to be BT.601 in limited range.
class H264Decoder {
 public:
  H264Decoder();

  /// Decodes whole frames, and draws the last one. False if one is corrupt or is too small.
  bool decode(proto::Bytes frames, proto::MutablePictureView target);

 private:
  std::unique_ptr<ISVCDecoder, void (*)(ISVCDecoder*)> decoder_;
};

}  // namespace deskproto::pixels
