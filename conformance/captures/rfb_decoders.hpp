#pragma once

#include <memory>
#include <vector>

#include "proto/adapters/installed_codecs.hpp"
#include "proto/adapters/libpng.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/rfb/decoders.hpp"

namespace deskproto::captures {

/// All that one RFB observer decodes with.
class RfbDecoders {
 public:
  proto::rfb::Decoders get() {
    return {.inflater = inflater_.get(),
            .jpeg = &jpeg_,
            .png = &png_,
            .image_buffer = {image_.get(), image_bytes},
            .colour_map = colour_map_};
  }

 private:
  static constexpr std::size_t image_bytes = 16U << 20;

  std::unique_ptr<proto::adapters::FastInflater> inflater_ =
      std::make_unique<proto::adapters::FastInflater>();
  proto::adapters::TurboJpegDecoder jpeg_;
  proto::adapters::PngDecoder png_;
  /// Left untouched, so that it costs no memory until an image is decoded.
  std::unique_ptr<std::uint8_t[]> image_ =
      std::make_unique_for_overwrite<std::uint8_t[]>(image_bytes);
  std::vector<proto::Pixel> colour_map_ = std::vector<proto::Pixel>(65536);
};

}  // namespace deskproto::captures
