#include "conformance/pixels/h264_decoder.hpp"

#include <libyuv/convert_argb.h>
#include <wels/codec_api.h>

#include <array>
#include <bit>

#include "support/failure.hpp"

namespace deskproto::pixels {
namespace {

/// OpenH264 takes one frame at a time. The next starts with a slice for the first macroblock, or
/// with a unit that is no slice.
std::size_t first_frame_size(proto::Bytes stream) {
  constexpr std::string_view start_code{"\0\0\1", 3};
  const std::string_view text = proto::as_text(stream);
  bool slice_seen = false;
  for (std::size_t at = text.find(start_code); at < text.size() && at + 4 < text.size();
       at = text.find(start_code, at + 3)) {
    const unsigned type = stream[at + 3] & 0x1FU;
    const bool slice = type == 1 || type == 5;
    if (slice_seen && (!slice || stream[at + 4] >= 0x80)) return at;
    slice_seen |= slice;
  }
  return stream.size();
}

}  // namespace

H264Decoder::H264Decoder() : decoder_{nullptr, WelsDestroyDecoder} {
  ISVCDecoder* created = nullptr;
  WelsCreateDecoder(&created);
  decoder_.reset(created);
  SDecodingParam settings{};
  settings.sVideoProperty.eVideoBsType = VIDEO_BITSTREAM_AVC;
  int log_level = WELS_LOG_QUIET;
  if (!decoder_ || decoder_->SetOption(DECODER_OPTION_TRACE_LEVEL, &log_level) != 0 ||
      decoder_->Initialize(&settings) != 0) {
    throw Failure{"OpenH264 could not start a decoder; reinstall libopenh264"};
  }
}

bool H264Decoder::decode(proto::Bytes frames, proto::MutablePictureView target) {
  // libyuv names formats by their order in a little-endian word.
  constexpr auto convert =
      std::endian::native == std::endian::little ? libyuv::I420ToARGB : libyuv::I420ToBGRA;
  while (!frames.empty()) {
    const proto::Bytes frame = frames.first(first_frame_size(frames));
    frames = frames.subspan(frame.size());
    std::array<std::uint8_t*, 3> planes{};
    SBufferInfo result{};
    if (decoder_->DecodeFrameNoDelay(frame.data(), static_cast<int>(frame.size()), planes.data(),
                                     &result) != dsErrorFree) {
      return false;
    }
    if (result.iBufferStatus != 1) continue;
    const SSysMEMBuffer& picture = result.UsrData.sSystemBuffer;
    if (picture.iWidth < target.width() || picture.iHeight < target.height()) return false;
    convert(planes[0], picture.iStride[0], planes[1], picture.iStride[1], planes[2],
            picture.iStride[1], reinterpret_cast<std::uint8_t*>(target.data()),
            static_cast<int>(target.stride() * sizeof(proto::Pixel)), target.width(),
            target.height());
  }
  return true;
}

}  // namespace deskproto::pixels
