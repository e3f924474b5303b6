#pragma once

// libjpeg-turbo. It allocates working memory of its own for each image.

#include <turbojpeg.h>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "proto/codecs.hpp"

namespace proto::adapters {

namespace detail {

inline constexpr int turbojpeg_pixel =
    std::endian::native == std::endian::little ? TJPF_BGRX : TJPF_XRGB;

class TurboJpegHandle {
 public:
  explicit TurboJpegHandle(tjhandle handle) noexcept : handle_{handle} {}
  TurboJpegHandle(const TurboJpegHandle&) = delete;
  TurboJpegHandle& operator=(const TurboJpegHandle&) = delete;
  ~TurboJpegHandle() { reset(nullptr); }

  tjhandle get() const noexcept { return handle_; }
  void reset(tjhandle handle) noexcept {
    if (handle_ != nullptr) tjDestroy(handle_);
    handle_ = handle;
  }

 private:
  tjhandle handle_;
};

}  // namespace detail

/// Baseline JPEG. It asks for room for the worst case, which is about twice the raw size.
class TurboJpegEncoder final : public ImageEncoder {
 public:
  Result<MutableBytes> encode(PictureView picture, ImageQuality quality,
                              MutableBytes output) noexcept override {
    constexpr std::array<int, 4> samplings{TJSAMP_444, TJSAMP_422, TJSAMP_420, TJSAMP_GRAY};
    const int sampling = samplings[static_cast<std::size_t>(quality.subsampling)];
    // Told not to reallocate, the library takes the buffer to have its worst-case size.
    unsigned long size = tjBufSize(picture.width(), picture.height(), sampling);
    if (size > output.size())
      return Error{Cause::no_room, "JPEG", {}, static_cast<std::int64_t>(size)};
    unsigned char* to = output.data();
    if (tjCompress2(handle_.get(), reinterpret_cast<const unsigned char*>(picture.data()),
                    picture.width(), static_cast<int>(picture.stride() * sizeof(Pixel)),
                    picture.height(), detail::turbojpeg_pixel, &to, &size, sampling,
                    quality.percent, TJFLAG_NOREALLOC) != 0) {
      return Error{Cause::unsupported, "JPEG"};
    }
    return {output.first(size), size};
  }

 private:
  detail::TurboJpegHandle handle_{tjInitCompress()};
};

/// It keeps its tables from one image to the next, so give each connection its own.
class TurboJpegDecoder final : public ImageDecoder {
 public:
  bool decode(Bytes image, MutablePictureView target) noexcept override {
    if (decompress(image, target)) return true;
    // After a bad header, the library would take the next image for the rest of it.
    handle_.reset(tjInitDecompress());
    return false;
  }

 private:
  bool decompress(Bytes image, MutablePictureView target) noexcept {
    Size size;
    int sampling = 0;
    int colour_space = 0;
    const auto length = static_cast<unsigned long>(image.size());
    // Limiting the scans keeps a hostile progressive image from taking minutes.
    return !image.empty() &&
           tjDecompressHeader3(handle_.get(), image.data(), length, &size.width, &size.height,
                               &sampling, &colour_space) == 0 &&
           size == target.size() &&
           tjDecompress2(handle_.get(), image.data(), length,
                         reinterpret_cast<unsigned char*>(target.data()), size.width,
                         static_cast<int>(target.stride() * sizeof(Pixel)), size.height,
                         detail::turbojpeg_pixel, TJFLAG_LIMITSCANS) == 0;
  }

  detail::TurboJpegHandle handle_{tjInitDecompress()};
};

}  // namespace proto::adapters
