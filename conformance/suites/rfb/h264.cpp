#include "conformance/suites/rfb/h264.hpp"

#include <libyuv/convert_argb.h>
#include <wels/codec_api.h>

#include <map>
#include <tuple>

#include "conformance/suites/viewer.hpp"

namespace deskproto::suites {
namespace {

using proto::rfb::H264Rectangle;

class Context {
 public:
  Context() {
    SDecodingParam settings{};
    settings.sVideoProperty.eVideoBsType = VIDEO_BITSTREAM_AVC;
    int quiet = WELS_LOG_QUIET;
    if (WelsCreateDecoder(&decoder_) != 0) throw client::Unsupported{"OpenH264 does not start"};
    decoder_->SetOption(DECODER_OPTION_TRACE_LEVEL, &quiet);
    decoder_->Initialize(&settings);
  }
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;
  ~Context() {
    decoder_->Uninitialize();
    WelsDestroyDecoder(decoder_);
  }

  /// False if the data holds no picture.
  bool decode(proto::Bytes data, proto::MutablePictureView target) {
    std::array<std::uint8_t*, 3> planes{};
    SBufferInfo frame{};
    const DECODING_STATE state = decoder_->DecodeFrameNoDelay(
        data.data(), static_cast<int>(data.size()), planes.data(), &frame);
    if (state != dsErrorFree || frame.iBufferStatus != 1) return false;
    const SSysMEMBuffer& layout = frame.UsrData.sSystemBuffer;
    require(layout.iWidth >= target.width() && layout.iHeight >= target.height(),
            "a frame at least as large as its rectangle",
            fmt::format("{}x{} for {}x{}", layout.iWidth, layout.iHeight, target.width(),
                        target.height()));
    libyuv::I420ToARGB(planes[0], layout.iStride[0], planes[1], layout.iStride[1], planes[2],
                       layout.iStride[1], reinterpret_cast<std::uint8_t*>(target.data()),
                       static_cast<int>(target.stride() * sizeof(proto::Pixel)), target.width(),
                       target.height());
    return true;
  }

 private:
  ISVCDecoder* decoder_ = nullptr;
};

}  // namespace

Picture picture_with_h264(const client::Connection& connection) {
  Picture picture = connection.picture();
  std::map<std::tuple<int, int, int, int>, Context> contexts;
  for (const H264Rectangle& each : connection.transcript().all<H264Rectangle>()) {
    const std::tuple key{each.area.x, each.area.y, each.area.width, each.area.height};
    if ((each.flags & H264Rectangle::reset_all_contexts) != 0) contexts.clear();
    if ((each.flags & H264Rectangle::reset_context) != 0) contexts.erase(key);
    if (each.payload.size() == 0 || each.area.empty()) continue;
    skip_unless(picture.bounds().contains(each.area), "the screen changed its size meanwhile");
    require(contexts[key].decode(each.payload.data, picture.view().crop(each.area)),
            "whole frames of the baseline profile, with an I-frame first",
            fmt::format("{} bytes for {} that OpenH264 cannot decode", each.payload.size(),
                        describe(each.area)));
  }
  return picture;
}

}  // namespace deskproto::suites
