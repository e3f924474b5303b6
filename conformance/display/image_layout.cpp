#include "conformance/display/image_layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <span>
#include <utility>

#include "support/failure.hpp"

namespace deskproto::display {
namespace {

using proto::Pixel;

unsigned maximum_of(std::uint32_t mask) { return mask >> std::countr_zero(mask); }

const xcb_visualtype_t* root_visual(const xcb_screen_t& screen) {
  for (auto depth = xcb_screen_allowed_depths_iterator(&screen); depth.rem > 0;
       xcb_depth_next(&depth)) {
    for (auto each = xcb_depth_visuals_iterator(depth.data); each.rem > 0;
         xcb_visualtype_next(&each)) {
      if (each.data->visual_id == screen.root_visual) return each.data;
    }
  }
  return nullptr;
}

}  // namespace

ImageLayout::ImageLayout(const XClient& x) : x_{x} {
  const xcb_visualtype_t* visual = root_visual(x.screen());
  const xcb_setup_t* setup = xcb_get_setup(x);
  const std::span formats{xcb_setup_pixmap_formats(setup), setup->pixmap_formats_len};
  const auto format = std::ranges::find(formats, x.screen().root_depth, &xcb_format_t::depth);
  if (visual == nullptr || visual->_class != XCB_VISUAL_CLASS_TRUE_COLOR ||
      format == formats.end() || format->bits_per_pixel % 8 != 0) {
    throw Failure{
        fmt::format("X display {} is not in true colour; start it at depth 16 or 24", x.name())};
  }
  masks_ = {visual->red_mask, visual->green_mask, visual->blue_mask};
  pixel_bytes_ = format->bits_per_pixel / 8U;
  row_alignment_ = format->scanline_pad / 8U;
  big_endian_ = setup->image_byte_order == XCB_IMAGE_ORDER_MSB_FIRST;
}

std::size_t ImageLayout::stride(int width) const {
  const std::size_t bytes = static_cast<std::size_t>(width) * pixel_bytes_;
  return (bytes + row_alignment_ - 1) / row_alignment_ * row_alignment_;
}

void ImageLayout::store(std::uint8_t* at, Pixel colour) const {
  std::uint32_t value = 0;
  for (std::size_t i = 0; i < masks_.size(); ++i) {
    const unsigned level = colour >> (16 - 8 * i) & 255;
    value |= (level * maximum_of(masks_[i]) + 127) / 255 << std::countr_zero(masks_[i]);
  }
  for (std::size_t i = 0; i < pixel_bytes_; ++i, value >>= 8) {
    at[big_endian_ ? pixel_bytes_ - 1 - i : i] = static_cast<std::uint8_t>(value);
  }
}

Pixel ImageLayout::load(const std::uint8_t* at) const {
  std::uint32_t value = 0;
  for (std::size_t i = 0; i < pixel_bytes_; ++i) {
    value = value << 8 | at[big_endian_ ? i : pixel_bytes_ - 1 - i];
  }
  Pixel colour = 0;
  for (const std::uint32_t mask : masks_) {
    const unsigned maximum = maximum_of(mask);
    const unsigned level = (value & mask) >> std::countr_zero(mask);
    colour = colour << 8 | (maximum == 255 ? level : (level * 255 + maximum / 2) / maximum);
  }
  return colour;
}

std::array<unsigned, 3> ImageLayout::maxima() const {
  return {maximum_of(masks_[0]), maximum_of(masks_[1]), maximum_of(masks_[2])};
}

pixels::Picture ImageLayout::grab(proto::Rect area) const {
  const auto image =
      x_.ask(xcb_get_image_reply,
             xcb_get_image(x_, XCB_IMAGE_FORMAT_Z_PIXMAP, x_.root(), coordinate(area.x),
                           coordinate(area.y), extent(area.width), extent(area.height), ~0U));
  pixels::Picture picture{area.size()};
  for (int y = 0; y < area.height; ++y) {
    const std::uint8_t* place =
        xcb_get_image_data(image.get()) + stride(area.width) * static_cast<std::size_t>(y);
    for (Pixel& colour : picture.view().row(y)) {
      colour = load(std::exchange(place, place + pixel_bytes_));
    }
  }
  return picture;
}

}  // namespace deskproto::display
