#include "reference_server/backends/x11/capture/pixel_layout.hpp"

#include <algorithm>
#include <bit>
#include <cstring>

namespace deskproto::server::x11 {
namespace {

constexpr std::array<std::uint32_t, 3> native_masks{0xFF0000, 0x00FF00, 0x0000FF};

std::uint16_t swap_bytes(std::uint16_t value) { return __builtin_bswap16(value); }
std::uint32_t swap_bytes(std::uint32_t value) { return __builtin_bswap32(value); }

}  // namespace

PixelLayout::PixelLayout(const Description& description)
    : description_{description},
      swapped_{description.big_endian != (std::endian::native == std::endian::big)},
      native_{description.bits_per_pixel == 32 && !swapped_ && description.masks == native_masks &&
              description.row_alignment_bits <= 32} {
  for (std::size_t index = 0; index < channels_.size(); ++index) {
    Channel& channel = channels_[index];
    channel.shift = std::countr_zero(description.masks[index]);
    channel.maximum = description.masks[index] >> channel.shift;
    for (std::uint32_t level = 0; level <= channel.maximum; ++level) {
      const std::uint32_t scaled = (level * 255 + channel.maximum / 2) / channel.maximum;
      channel.levels.push_back(scaled << std::countr_zero(native_masks[index]));
    }
  }
}

std::size_t PixelLayout::image_bytes(proto::Size size) const {
  const int unit = description_.row_alignment_bits;
  const int row_bits = (size.width * description_.bits_per_pixel + unit - 1) / unit * unit;
  return static_cast<std::size_t>(row_bits / 8) * static_cast<std::size_t>(size.height);
}

template <class Value>
void PixelLayout::convert_row(const std::byte* row, std::span<proto::Pixel> target) const {
  // Copies, so that the compiler need not fear that writing a pixel changes them.
  const auto lookup = [](const Channel& channel) {
    return [levels = channel.levels.data(), shift = channel.shift, maximum = channel.maximum](
               std::uint32_t value) { return levels[value >> shift & maximum]; };
  };
  const auto red = lookup(channels_[0]);
  const auto green = lookup(channels_[1]);
  const auto blue = lookup(channels_[2]);
  for (proto::Pixel& pixel : target) {
    Value value = 0;
    std::memcpy(&value, row, sizeof value);
    row += sizeof value;
    if (swapped_) value = swap_bytes(value);
    pixel = red(value) | green(value) | blue(value);
  }
}

void PixelLayout::convert(const std::byte* image, proto::MutablePictureView target) const {
  const std::size_t row_bytes = image_bytes({target.width(), 1});
  for (int y = 0; y < target.height(); ++y, image += row_bytes) {
    if (native_) {
      std::memcpy(target.row(y).data(), image, row_bytes);
    } else if (description_.bits_per_pixel == 16) {
      convert_row<std::uint16_t>(image, target.row(y));
    } else {
      convert_row<std::uint32_t>(image, target.row(y));
    }
  }
}

}  // namespace deskproto::server::x11
