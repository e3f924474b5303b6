#pragma once

// zlib, and whichever of ISA-L, libjpeg-turbo and libpng are installed. Link `deskproto::codecs`,
// which defines DESKPROTO_HAS_ISAL, DESKPROTO_HAS_TURBOJPEG and DESKPROTO_HAS_LIBPNG to suit.

#include <array>
#include <cstdint>

#include "proto/adapters/zlib.hpp"
#include "proto/rfb/decoders.hpp"
#include "proto/rfb/encoders.hpp"
#include "proto/rfb/limits.hpp"
#include "proto/rfb/preferences.hpp"
#ifdef DESKPROTO_HAS_ISAL
#include "proto/adapters/isal.hpp"
#endif
#ifdef DESKPROTO_HAS_TURBOJPEG
#include "proto/adapters/turbojpeg.hpp"
#endif
#ifdef DESKPROTO_HAS_LIBPNG
#include "proto/adapters/libpng.hpp"
#endif

namespace proto::adapters {

#ifdef DESKPROTO_HAS_ISAL
using FastDeflater = IsalDeflater;
using FastInflater = IsalInflater;
#else
using FastDeflater = ZlibDeflater;
using FastInflater = ZlibInflater;
#endif

/// One thread's encoders. About 1.2 MB, so keep it off the stack.
class InstalledEncoders {
 public:
  InstalledEncoders() noexcept {
    encoders_.conversion_buffer = conversion_buffer_;
#ifdef DESKPROTO_HAS_TURBOJPEG
    encoders_.jpeg = &jpeg_;
#endif
#ifdef DESKPROTO_HAS_LIBPNG
    encoders_.png = &png_;
#endif
  }

  Deflater& fast_deflater() noexcept { return fast_; }

  /// From compression level 5 on, a viewer has asked for size at the cost of time, and gets zlib.
  rfb::Encoders& suiting(const rfb::Preferences& preferences) noexcept {
    encoders_.deflater = preferences.compression() < 5 ? &fast_deflater() : &thorough_;
    return encoders_;
  }

 private:
  FastDeflater fast_;
  ZlibDeflater thorough_;
#ifdef DESKPROTO_HAS_TURBOJPEG
  TurboJpegEncoder jpeg_;
#endif
#ifdef DESKPROTO_HAS_LIBPNG
  PngEncoder png_;
#endif
  rfb::Encoders encoders_;
  std::array<Pixel, 65536> conversion_buffer_;
};

/// One connection's decoders. It reserves about 9 MB, of which it touches only what it uses.
class InstalledDecoders {
 public:
  InstalledDecoders() noexcept {}  // Not defaulted, which would have `{}` zero the buffers.

  rfb::Decoders decoders() noexcept {
    rfb::Decoders all{.inflater = &inflater_, .image_buffer = image_, .cursor_buffer = cursor_};
#ifdef DESKPROTO_HAS_TURBOJPEG
    all.jpeg = &jpeg_;
#endif
#ifdef DESKPROTO_HAS_LIBPNG
    all.png = &png_;
#endif
    return all;
  }

 private:
  static constexpr std::size_t cursor_side = rfb::Limits{}.cursor_side;

  ZlibInflater inflater_;
#ifdef DESKPROTO_HAS_TURBOJPEG
  TurboJpegDecoder jpeg_;
#endif
#ifdef DESKPROTO_HAS_LIBPNG
  PngDecoder png_;
#endif
  std::array<std::uint8_t, rfb::largest_tight_image> image_;
  std::array<Pixel, cursor_side * cursor_side> cursor_;
};

}  // namespace proto::adapters
