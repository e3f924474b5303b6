#include "reference_server/codecs/h264_encoder.hpp"

#include <libyuv/convert.h>
#include <libyuv/convert_from_argb.h>
#include <wels/codec_api.h>

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>
#include <span>
#include <string>
#include <utility>

#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::codecs {
namespace {

constexpr int macroblock = 16;
constexpr int longest_side = 4096;
constexpr int most_macroblocks = (4096 / macroblock) * (2304 / macroblock);

std::string to_string(proto::Size size) {
  return std::to_string(size.width) + "x" + std::to_string(size.height);
}

void configure(SEncParamExt& settings, proto::Size size, int framerate, int kbps) {
  settings.iUsageType = SCREEN_CONTENT_REAL_TIME;
  settings.iPicWidth = size.width;
  settings.iPicHeight = size.height;
  settings.fMaxFrameRate = static_cast<float>(framerate);
  settings.iRCMode = RC_BITRATE_MODE;
  settings.iTargetBitrate = kbps * 1000;
  // A skipped frame would lose the screen's last change for good.
  settings.bEnableFrameSkip = false;
  // OpenH264's own floor for screens, 26, blurs text however high the bit rate is.
  settings.iMinQp = 18;
  settings.iMaxQp = 35;
  settings.uiIntraPeriod = 0;
  settings.eSpsPpsIdStrategy = CONSTANT_ID;
  settings.iMultipleThreadIdc = 1;
  settings.bEnableAdaptiveQuant = false;
  settings.bEnableBackgroundDetection = false;

  SSpatialLayerConfig& layer = settings.sSpatialLayers[0];
  layer.iVideoWidth = size.width;
  layer.iVideoHeight = size.height;
  layer.fFrameRate = settings.fMaxFrameRate;
  layer.iSpatialBitrate = settings.iTargetBitrate;
  layer.uiProfileIdc = PRO_BASELINE;
  // libyuv's matrix is BT.601, and browsers take unlabelled video for BT.709. The primaries and
  // the transfer curve remain those of the screen, which is sRGB.
  layer.bVideoSignalTypePresent = true;
  layer.uiVideoFormat = VF_UNDEF;
  layer.bFullRange = false;
  layer.bColorDescriptionPresent = true;
  layer.uiColorPrimaries = CP_BT709;
  layer.uiTransferCharacteristics = TRC_IEC61966_2_1;
  layer.uiColorMatrix = CM_SMPTE170M;
}

/// Fills the planes of `to`, which may be one pixel wider and higher than `from`.
void convert(proto::PictureView from, const SSourcePicture& to) {
  // libyuv names formats by their order in a little-endian word.
  const auto to_i420 =
      std::endian::native == std::endian::little ? libyuv::ARGBToI420 : libyuv::BGRAToI420;
  to_i420(reinterpret_cast<const std::uint8_t*>(from.data()),
          static_cast<int>(from.stride() * sizeof(proto::Pixel)), to.pData[0], to.iStride[0],
          to.pData[1], to.iStride[1], to.pData[2], to.iStride[2], from.width(), from.height());

  // The chroma planes are already rounded up.
  const auto luma = [&](int y) { return to.pData[0] + std::ptrdiff_t{y} * to.iStride[0]; };
  if (to.iPicWidth > from.width()) {
    for (int y = 0; y < from.height(); ++y) luma(y)[from.width()] = luma(y)[from.width() - 1];
  }
  if (to.iPicHeight > from.height()) {
    std::copy_n(luma(from.height() - 1), to.iPicWidth, luma(from.height()));
  }
}

/// libyuv has no conversion to BT.709. The weights are in 65536ths.
void convert_patch(proto::PictureView from, proto::Rect area, const SSourcePicture& to) {
  const auto row = [&](int plane, int y) {
    return to.pData[plane] + std::ptrdiff_t{y} * to.iStride[plane];
  };
  for (int y = area.y; y < area.bottom(); y += 2) {
    const std::array pixels{from.row(y).data(), from.row(y + 1).data()};
    const std::array luma{row(0, y), row(0, y + 1)};
    std::uint8_t* const blueness = row(1, y / 2);
    std::uint8_t* const redness = row(2, y / 2);
    for (int x = area.x; x < area.right(); x += 2) {
      int red = 0, green = 0, blue = 0;
      for (const std::size_t line : {0U, 1U}) {
        for (const int column : {x, x + 1}) {
          const auto pixel = static_cast<int>(pixels[line][column] & proto::rgb_mask);
          const int r = pixel >> 16, g = pixel >> 8 & 0xFF, b = pixel & 0xFF;
          luma[line][column] =
              static_cast<std::uint8_t>((13933 * r + 46871 * g + 4732 * b + 32768) >> 16);
          red += r;
          green += g;
          blue += b;
        }
      }
      constexpr int middle = (128 << 18) + (1 << 17) - 1;
      blueness[x / 2] =
          static_cast<std::uint8_t>((32768 * blue - 7509 * red - 25259 * green + middle) >> 18);
      redness[x / 2] =
          static_cast<std::uint8_t>((32768 * red - 29763 * green - 3005 * blue + middle) >> 18);
    }
  }
}

proto::Size rounded_up(proto::Size size, int step) {
  return {(size.width + step - 1) / step * step, (size.height + step - 1) / step * step};
}

}  // namespace

void H264Encoder::Closer::operator()(ISVCEncoder* encoder) const {
  encoder->Uninitialize();
  WelsDestroySVCEncoder(encoder);
}

bool H264Encoder::available() {
  static const bool works = [] {
    ISVCEncoder* encoder = nullptr;
    if (WelsCreateSVCEncoder(&encoder) == 0) {
      WelsDestroySVCEncoder(encoder);
      return true;
    }
    log::warn("{}; viewers get their next encoding, and there is no WebRTC", absence());
    return false;
  }();
  return works;
}

std::string H264Encoder::absence() {
  return "the server's OpenH264 cannot make an encoder; if it is a stub, install the real one";
}

bool H264Encoder::supports(proto::Size size) {
  const auto blocks = [](int side) { return (side + macroblock - 1) / macroblock; };
  return std::min(size.width, size.height) >= macroblock &&
         std::max(size.width, size.height) <= longest_side &&
         blocks(size.width) * blocks(size.height) <= most_macroblocks;
}

int H264Encoder::suitable_kbps(proto::Size size, int framerate, int chosen_kbps) {
  if (chosen_kbps > 0) return chosen_kbps;
  const auto at_30 = static_cast<int>(size.area() / 260);
  return std::max(500, at_30 * (60 + std::min(framerate, 60)) / 90);
}

H264Encoder::H264Encoder(proto::Size size, int framerate, int bitrate_kbps)
    : H264Encoder{size, framerate, bitrate_kbps, std::nullopt} {}

H264Encoder::H264Encoder(proto::Size size, int framerate, Quantiser quantiser)
    : H264Encoder{size, framerate, 0, quantiser} {}

H264Encoder::H264Encoder(proto::Size size, int framerate, int bitrate_kbps, Patches /*tag*/)
    : H264Encoder{size, framerate, bitrate_kbps, std::nullopt, true} {}

H264Encoder::H264Encoder(proto::Size size, int framerate, Quantiser quantiser, Patches /*tag*/)
    : H264Encoder{size, framerate, 0, quantiser, true} {}

H264Encoder::H264Encoder(proto::Size size, int framerate, int bitrate_kbps,
                         std::optional<Quantiser> quantiser, bool patches)
    : size_{size},
      coded_size_{rounded_up(size, patches ? macroblock : 2)},
      framerate_{std::clamp(framerate, 1, 60)} {
  if (!supports(size)) {
    throw Failure{"H.264 cannot encode " + to_string(size) + "; use 16x16 to 4096x2304"};
  }
  ISVCEncoder* encoder = nullptr;
  if (WelsCreateSVCEncoder(&encoder) != 0) throw Failure{"OpenH264 could not make an encoder"};
  encoder_.reset(encoder);
  int trace = WELS_LOG_QUIET;
  encoder->SetOption(ENCODER_OPTION_TRACE_LEVEL, &trace);

  SEncParamExt settings{};
  encoder->GetDefaultParams(&settings);
  constexpr int level_limit_kbps = 240'000;
  const int kbps = std::min(suitable_kbps(size, framerate_, bitrate_kbps), level_limit_kbps);
  configure(settings, coded_size_, framerate_, kbps);
  if (patches) {
    settings.sSpatialLayers[0].bFullRange = true;
    settings.sSpatialLayers[0].uiColorMatrix = CM_BT709;
  }
  if (quantiser) {
    settings.iRCMode = RC_OFF_MODE;
    settings.sSpatialLayers[0].iDLayerQp = quantiser->value;
  }
  if (encoder->InitializeExt(&settings) != cmResultSuccess) {
    throw Failure{"OpenH264 refused " + to_string(size) + " at " + std::to_string(kbps) +
                  " kbit/s; try another bit rate"};
  }
  planes_.resize(coded_size_.area() * 3 / 2);
}

void H264Encoder::set_quantiser(Quantiser quantiser) {
  SEncParamExt settings{};
  encoder_->GetOption(ENCODER_OPTION_SVC_ENCODE_PARAM_EXT, &settings);
  if (std::exchange(settings.sSpatialLayers[0].iDLayerQp, quantiser.value) == quantiser.value)
    return;
  if (encoder_->SetOption(ENCODER_OPTION_SVC_ENCODE_PARAM_EXT, &settings) != cmResultSuccess) {
    throw Failure{"OpenH264 refused the quantiser " + std::to_string(quantiser.value)};
  }
}

proto::Bytes H264Encoder::encode(proto::PictureView picture, bool key_frame) {
  const SSourcePicture source = next_source(picture.size());
  convert(picture, source);
  if (key_frame) encoder_->ForceIntraFrame(true);
  return encode(source);
}

proto::Bytes H264Encoder::encode_patches(proto::PictureView picture,
                                         std::span<const proto::Rect> areas) {
  const SSourcePicture source = next_source(picture.size());
  for (const proto::Rect area : areas) convert_patch(picture, area, source);
  return encode(source);
}

SSourcePicture H264Encoder::next_source(proto::Size size) {
  if (size != size_) {
    throw Failure{"an H.264 encoder for " + to_string(size_) + " was given " + to_string(size)};
  }
  SSourcePicture source{};
  source.iColorFormat = videoFormatI420;
  source.iPicWidth = source.iStride[0] = coded_size_.width;
  source.iPicHeight = coded_size_.height;
  source.iStride[1] = source.iStride[2] = coded_size_.width / 2;
  source.pData[0] = planes_.data();
  source.pData[1] = source.pData[0] + coded_size_.area();
  source.pData[2] = source.pData[1] + coded_size_.area() / 4;
  source.uiTimeStamp = frames_++ * 1000 / framerate_;
  return source;
}

proto::Bytes H264Encoder::encode(const SSourcePicture& source) {
  SFrameBSInfo frame{};
  if (encoder_->EncodeFrame(&source, &frame) != cmResultSuccess ||
      frame.eFrameType == videoFrameTypeSkip) {
    throw Failure{"OpenH264 could not encode a frame of " + to_string(size_)};
  }
  was_key_frame_ = frame.eFrameType == videoFrameTypeIDR;

  output_.clear();
  for (const SLayerBSInfo& layer :
       std::span{frame.sLayerInfo}.first(static_cast<std::size_t>(frame.iLayerNum))) {
    const int size = std::reduce(layer.pNalLengthInByte, layer.pNalLengthInByte + layer.iNalCount);
    output_.insert(output_.end(), layer.pBsBuf, layer.pBsBuf + size);
  }
  return output_;
}

}  // namespace deskproto::server::codecs
