#pragma once

// libpng. It allocates working memory of its own for each image.

#include <png.h>

#include <array>
#include <bit>
#include <csetjmp>
#include <cstddef>
#include <cstdint>

#include "proto/codecs.hpp"
#include "proto/wire/writer.hpp"

namespace proto::adapters {

/// Writes 8-bit RGB with no colour-space chunks, so that no viewer corrects the colours.
class PngEncoder final : public ImageEncoder {
 public:
  Result<MutableBytes> encode(PictureView picture, ImageQuality /*quality*/,
                              MutableBytes output) noexcept override {
    wire::Writer out{output};
    png_structp png = png_create_write_struct(
        PNG_LIBPNG_VER_STRING, nullptr,
        [](png_structp self, png_const_charp) { png_longjmp(self, 1); },
        [](png_structp, png_const_charp) {});
    png_infop info = png_create_info_struct(png);
    const bool written = info != nullptr && write(png, info, picture, out);
    png_destroy_write_struct(&png, &info);
    return written ? out.result() : Error{Cause::unsupported, "PNG"};
  }

 private:
  /// libpng reports errors by longjmp, so nothing here has a destructor.
  static bool write(png_structp png, png_infop info, const PictureView& picture,
                    wire::Writer& out) noexcept {
    if (setjmp(png_jmpbuf(png)) != 0) return false;
    png_set_write_fn(
        png, &out,
        [](png_structp self, png_bytep data, std::size_t size) {
          static_cast<wire::Writer*>(png_get_io_ptr(self))->write(Bytes{data, size});
        },
        [](png_structp) {});
    png_set_compression_level(png, 2);
    png_set_filter(png, PNG_FILTER_TYPE_BASE, PNG_FILTER_NONE | PNG_FILTER_SUB);
    png_set_IHDR(png, info, static_cast<png_uint_32>(picture.width()),
                 static_cast<png_uint_32>(picture.height()), 8, PNG_COLOR_TYPE_RGB,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_BASE, PNG_FILTER_TYPE_BASE);
    png_write_info(png, info);
    constexpr bool little = std::endian::native == std::endian::little;
    if (little) png_set_bgr(png);
    png_set_filler(png, 0, little ? PNG_FILLER_AFTER : PNG_FILLER_BEFORE);
    for (int y = 0; y < picture.height(); ++y) {
      png_write_row(png, reinterpret_cast<png_const_bytep>(picture.row(y).data()));
    }
    png_write_end(png, nullptr);
    return true;
  }
};

class PngDecoder final : public ImageDecoder {
 public:
  bool decode(Bytes image, MutablePictureView target) noexcept override {
    png_image png{};
    png.version = PNG_IMAGE_VERSION;
    bool decoded = png_image_begin_read_from_memory(&png, image.data(), image.size()) != 0 &&
                   png.width == static_cast<png_uint_32>(target.width()) &&
                   png.height == static_cast<png_uint_32>(target.height());
    if (decoded) {
      png.format = std::endian::native == std::endian::little ? PNG_FORMAT_BGRA : PNG_FORMAT_ARGB;
      const auto stride = static_cast<png_int_32>(target.stride() * sizeof(Pixel));
      decoded = png_image_finish_read(&png, nullptr, target.data(), stride, nullptr) != 0;
    }
    png_image_free(&png);
    return decoded;
  }
};

}  // namespace proto::adapters
