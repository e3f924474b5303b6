#include "reference_server/protocols/selkies/encoder.hpp"

#include <libyuv/scale_argb.h>

#include <algorithm>
#include <bit>
#include <new>

#include "proto/adapters/turbojpeg.hpp"
#include "support/explain.hpp"
#include "support/failure.hpp"
#include "support/log.hpp"

namespace deskproto::server::selkies {
namespace {

constexpr int shortest_side = 16;

proto::Size at_height(proto::Size screen, int height) {
  const auto width = static_cast<int>(std::int64_t{screen.width} * height / screen.height);
  return {std::max(width & ~1, shortest_side), std::max(height & ~1, shortest_side)};
}

void append(EncodedFrame& frame, proto::Rect area, proto::Bytes bytes) {
  frame.parts.push_back({area, frame.bytes.size(), bytes.size()});
  frame.bytes.insert(frame.bytes.end(), bytes.begin(), bytes.end());
}

proto::Bytes to_jpeg(proto::PictureView picture, int percent, std::vector<std::uint8_t>& scratch) {
  // Subsampled chroma smears coloured text, so only a narrow link gets it.
  const proto::ImageQuality jpeg_quality{percent, percent == full_quality
                                                      ? proto::Subsampling::none
                                                      : proto::Subsampling::four_to_one};
  thread_local proto::adapters::TurboJpegEncoder encoder;
  auto jpeg = encoder.encode(picture, jpeg_quality, scratch);
  if (jpeg.error().cause == proto::Cause::no_room) {
    scratch.resize(jpeg.needed());
    jpeg = encoder.encode(picture, jpeg_quality, scratch);
  }
  if (!jpeg) throw Failure{explain(jpeg.error())};
  return *jpeg;
}

}  // namespace

proto::Size stream_size(proto::Size screen, int height, Codec codec) {
  const bool scales = height > 0 && height < screen.height;
  proto::Size size = scales ? at_height(screen, height) : screen;
  if (codec == Codec::jpeg) return size;
  for (int next = size.height; !codecs::H264Encoder::supports(size); --next) {
    size = at_height(screen, next);
  }
  return size;
}

void Encoder::encode(const Job& job, StripeCache& cache, EncodedFrame& result) {
  result.codec = job.codec;
  result.captured = job.captured;
  result.failure.clear();
  result.parts.clear();
  result.bytes.clear();
  try {
    job.codec == Codec::h264 ? encode_video(job, result) : encode_stripes(job, cache, result);
  } catch (const std::bad_alloc&) {
    // The job will be run again, and its viewer never gets the frame that the encoder has seen.
    h264_.reset();
    throw;
  } catch (const std::exception& failure) {
    result.failure = failure.what();
    h264_.reset();
  }
}

void Encoder::encode_video(const Job& job, EncodedFrame& result) {
  using Quantiser = codecs::H264Encoder::Quantiser;
  const proto::Size size = job.for_rtp ? even_part(job.size) : job.size;
  if (!h264_ || h264_->size() != size || h264_framerate_ != job.framerate ||
      h264_takes_quantiser_ != job.quantiser.has_value()) {
    job.quantiser ? h264_.emplace(size, job.framerate, Quantiser{*job.quantiser})
                  : h264_.emplace(size, job.framerate, job.bitrate_kbps);
    h264_framerate_ = job.framerate;
    h264_takes_quantiser_ = job.quantiser.has_value();
  }
  if (job.quantiser) h264_->set_quantiser({*job.quantiser});
  log::trace("frame {}: encoding H.264", job.frame->number);
  append(result, proto::Rect::of(h264_->coded_size()),
         h264_->encode(scaled(job).crop(proto::Rect::of(size)), job.key_frame));
  result.key_frame = h264_->was_key_frame();
  log::trace("frame {}: {} bytes{}, quantiser {}, within {} kbit/s", job.frame->number,
             result.bytes.size(), result.key_frame ? " of a key frame" : "",
             job.quantiser.value_or(0), job.bitrate_kbps);
}

void Encoder::encode_stripes(const Job& job, StripeCache& cache, EncodedFrame& result) {
  h264_.reset();
  proto::PictureView picture;
  for (const auto& [top, height, quality] : job.slices) {
    const proto::Rect area{0, top, job.size.width, height};
    StripeCache::Entry& entry = cache.at(static_cast<std::size_t>(top / stripe_height));
    const std::scoped_lock lock{entry.mutex};
    if (entry.frame_number != job.frame->number || entry.area != area || entry.quality != quality) {
      log::trace("frame {}: encoding the stripe at {}", job.frame->number, top);
      if (picture.size().empty()) picture = scaled(job);
      const proto::Bytes jpeg = to_jpeg(picture.crop(area), quality, scratch_);
      // `assign` alone would allocate again for each stripe that is a little longer than the last.
      entry.jpeg.reserve(std::bit_ceil(jpeg.size()));
      entry.jpeg.assign(jpeg.begin(), jpeg.end());
      entry.frame_number = job.frame->number;
      entry.area = area;
      entry.quality = quality;
    }
    append(result, area, entry.jpeg);
  }
}

proto::PictureView Encoder::scaled(const Job& job) {
  const proto::PictureView screen = job.frame->pixels;
  if (screen.size() == job.size) return screen;
  constexpr int pixel = sizeof(proto::Pixel);
  scaled_.resize(job.size.area());
  const int status =
      libyuv::ARGBScale(reinterpret_cast<const std::uint8_t*>(screen.data()),
                        static_cast<int>(screen.stride()) * pixel, screen.width(), screen.height(),
                        reinterpret_cast<std::uint8_t*>(scaled_.data()), job.size.width * pixel,
                        job.size.width, job.size.height, libyuv::kFilterBox);
  if (status != 0) throw Failure{"libyuv could not scale the screen"};
  return {scaled_.data(), job.size};
}

}  // namespace deskproto::server::selkies
