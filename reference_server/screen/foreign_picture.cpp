#include "reference_server/screen/foreign_picture.hpp"

#include <cstring>
#include <memory>
#include <new>
#include <utility>

#include "support/deleter.hpp"

namespace deskproto::server::screen {
namespace {

using Image = std::unique_ptr<pixman_image_t, Deleter<pixman_image_unref>>;

Image image_of(pixman_format_code_t format, void* data, proto::Size size, int stride) {
  Image image{pixman_image_create_bits(format, size.width, size.height,
                                       static_cast<std::uint32_t*>(data), stride)};
  if (!image) throw std::bad_alloc{};
  return image;
}

}  // namespace

proto::Point Orientation::in_buffer(proto::Point seen, proto::Size buffer) const {
  if (transposed) std::swap(seen.x, seen.y);
  return {mirrored ? buffer.width - 1 - seen.x : seen.x,
          upside_down ? buffer.height - 1 - seen.y : seen.y};
}

proto::Rect Orientation::seen(proto::Rect part, proto::Size buffer) const {
  if (mirrored) part.x = buffer.width - part.right();
  if (upside_down) part.y = buffer.height - part.bottom();
  return transposed ? proto::Rect{part.y, part.x, part.height, part.width} : part;
}

void ForeignPicture::copy(proto::Rect area, proto::MutablePictureView target) const {
  const pixman_format_code_t own = PIXMAN_FORMAT_A(format) > 0 ? PIXMAN_a8r8g8b8 : PIXMAN_x8r8g8b8;
  if (format == own && orientation == Orientation{}) {
    const proto::MutablePictureView part = target.crop(area);
    const std::byte* from = data + std::ptrdiff_t{area.y} * stride + std::ptrdiff_t{area.x} * 4;
    for (int y = 0; y < area.height; ++y, from += stride) {
      std::memcpy(part.row(y).data(), from, part.row(y).size_bytes());
    }
    return;
  }
  const Image from = image_of(format, data, size, stride);
  const Image to = image_of(own, target.row(0).data(), target.size(), target.width() * 4);
  pixman_transform_t transform{};
  transform.matrix[0][orientation.transposed ? 1 : 0] =
      orientation.mirrored ? -pixman_fixed_1 : pixman_fixed_1;
  transform.matrix[1][orientation.transposed ? 0 : 1] =
      orientation.upside_down ? -pixman_fixed_1 : pixman_fixed_1;
  transform.matrix[0][2] = orientation.mirrored ? pixman_int_to_fixed(size.width) : 0;
  transform.matrix[1][2] = orientation.upside_down ? pixman_int_to_fixed(size.height) : 0;
  transform.matrix[2][2] = pixman_fixed_1;
  pixman_image_set_transform(from.get(), &transform);
  pixman_image_composite32(PIXMAN_OP_SRC, from.get(), nullptr, to.get(), area.x, area.y, 0, 0,
                           area.x, area.y, area.width, area.height);
}

}  // namespace deskproto::server::screen
