#include "reference_server/protocols/selkies/cursor_png.hpp"

#include <png.h>

#include <algorithm>
#include <vector>

#include "proto/base64.hpp"

namespace deskproto::server::selkies {
namespace {

/// PNG's alpha, unlike X's, is not premultiplied.
std::vector<std::uint8_t> straight_rgba(const screen::Cursor& cursor) {
  std::vector<std::uint8_t> rgba;
  rgba.reserve(4 * cursor.pixels.size());
  for (const proto::Pixel pixel : cursor.pixels) {
    const unsigned alpha = pixel >> 24;
    for (const int shift : {16, 8, 0}) {
      const unsigned value = alpha == 0 ? 0 : ((pixel >> shift & 255) * 255 + alpha / 2) / alpha;
      rgba.push_back(static_cast<std::uint8_t>(std::min(value, 255U)));
    }
    rgba.push_back(static_cast<std::uint8_t>(alpha));
  }
  return rgba;
}

}  // namespace

std::string cursor_png(const screen::Cursor& cursor) {
  if (cursor.size.empty()) return {};
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = static_cast<png_uint_32>(cursor.size.width);
  image.height = static_cast<png_uint_32>(cursor.size.height);
  image.format = PNG_FORMAT_RGBA;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::vector<std::uint8_t> png(size);
  const auto rgba = straight_rgba(cursor);
  if (png_image_write_to_memory(&image, png.data(), &size, 0, rgba.data(), 0, nullptr) == 0)
    return {};

  std::vector<std::uint8_t> text(proto::base64::encoded_size(size));
  return std::string{proto::as_text(*proto::base64::encode({png.data(), size}, text))};
}

}  // namespace deskproto::server::selkies
