#pragma once

// What an application shows to its viewers. All of it is views of the application's own memory.

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "proto/rfb/messages/fields.hpp"
#include "proto/rfb/pixel_codec.hpp"

namespace proto::rfb {

/// `format`, for pixels that are numbers in this machine's byte order. An array of `std::uint16_t`
/// with five bits of red on top is `in_host_order(rgb565)`.
constexpr PixelFormat in_host_order(PixelFormat format) noexcept {
  format.big_endian = std::endian::native == std::endian::big;
  return format;
}

/// The bytes of a pixel in memory, on any machine. `rgbx` is LibVNCServer's default, and OpenGL's.
inline constexpr PixelFormat rgbx = bgr888;
inline constexpr PixelFormat bgrx = rgb888;

/// Rows of pixels in any true-colour format of 8, 16 or 32 bits.
class PixelBuffer {
 public:
  constexpr PixelBuffer() = default;
  /// `stride` is the distance between rows in bytes, or 0 if they have no padding.
  PixelBuffer(const void* pixels, Size size, const PixelFormat& format,
              std::size_t stride = 0) noexcept
      : bytes_{static_cast<const std::uint8_t*>(pixels)},
        size_{size},
        format_{format},
        stride_{stride != 0 ? stride : row_bytes()} {}
  /// The library's own `Pixel`, which is the one format that needs no conversion.
  template <class P>
  PixelBuffer(BasicPictureView<P> picture) noexcept
      : PixelBuffer{picture.data(), picture.size(), in_host_order(rgb888),
                    picture.stride() * sizeof(Pixel)} {}

  constexpr Size size() const noexcept { return size_; }
  constexpr Rect bounds() const noexcept { return Rect::of(size_); }

  /// Why it cannot be served, if it cannot.
  constexpr Error fault() const noexcept {
    constexpr std::string_view name = "PixelBuffer";
    if (const Error error = format_.fault()) return error;
    if (!format_.true_colour) return {Cause::unsupported, name, "a colour map"};
    for (const int side : {size_.width, size_.height}) {
      if (side < 1 || side > 0xFFFF) return {Cause::invalid_value, name, "size", side};
    }
    if (stride_ < row_bytes()) {
      return {Cause::invalid_value, name, "stride in bytes", static_cast<std::int64_t>(stride_)};
    }
    return bytes_ == nullptr ? Error{Cause::invalid_value, name, "pixels"} : Error{};
  }

  /// The same memory, if it holds `Pixel`s.
  std::optional<PictureView> as_picture() const noexcept {
    PixelFormat native = in_host_order(rgb888);
    native.depth = format_.depth;
    const bool aligned = (reinterpret_cast<std::uintptr_t>(bytes_) | stride_) % sizeof(Pixel) == 0;
    if (format_ != native || !aligned) return std::nullopt;
    return PictureView{reinterpret_cast<const Pixel*>(bytes_), size_, stride_ / sizeof(Pixel)};
  }

  /// Converts the part at `origin` that has the size of `target`. It must lie within `bounds()`.
  void read(Point origin, MutablePictureView target) const noexcept {
    const PixelCodec codec{format_};
    for (int y = 0; y < target.height(); ++y) {
      codec.decode(bytes_ + static_cast<std::size_t>(origin.y + y) * stride_ +
                       static_cast<std::size_t>(origin.x) * codec.size(),
                   target.row(y));
    }
  }

 private:
  constexpr std::size_t row_bytes() const noexcept {
    return static_cast<std::size_t>(size_.width) * (format_.bits_per_pixel / 8U);
  }

  const std::uint8_t* bytes_ = nullptr;
  Size size_;
  PixelFormat format_;
  std::size_t stride_ = 0;
};

struct CursorPicture {
  /// Premultiplied alpha. An empty picture hides the cursor.
  PictureView pixels{};
  Point hotspot{};

  /// The pixels that it covers when the pointer is at `position`.
  constexpr Rect area_at(Point position) const noexcept {
    return Rect::of(pixels.size(), {position.x - hotspot.x, position.y - hotspot.y});
  }
  /// Whether they view the same memory in the same way.
  friend constexpr bool operator==(const CursorPicture& a, const CursorPicture& b) noexcept {
    return a.pixels.data() == b.pixels.data() && a.pixels.size() == b.pixels.size() &&
           a.hotspot == b.hotspot;
  }
};

/// Draws `cursor`, for a pointer at `position`, on `target`, which shows the screen from `origin`.
constexpr void draw_cursor(MutablePictureView target, Point origin, const CursorPicture& cursor,
                           Point position) noexcept {
  const Rect area = cursor.area_at(position);
  const Rect covered = intersection(area, Rect::of(target.size(), origin));
  for (int y = covered.y; y < covered.bottom(); ++y) {
    for (int x = covered.x; x < covered.right(); ++x) {
      const Pixel top = cursor.pixels.at(x - area.x, y - area.y);
      Pixel& bottom = target.at(x - origin.x, y - origin.y);
      const auto channel = [&](unsigned shift) {
        const unsigned behind = ((bottom >> shift & 0xFF) * (255 - (top >> 24)) + 127) / 255;
        return std::min<unsigned>((top >> shift & 0xFF) + behind, 255);
      };
      bottom = rgb(channel(16), channel(8), channel(0));
    }
  }
}

namespace detail {
inline constexpr Size arrow_size{11, 16};
inline constexpr auto arrow_pixels = [] {
  constexpr std::string_view drawing =
      "o          "
      "oo         "
      "o#o        "
      "o##o       "
      "o###o      "
      "o####o     "
      "o#####o    "
      "o######o   "
      "o#######o  "
      "o########o "
      "o#####ooooo"
      "o##o##o    "
      "o#o o##o   "
      "oo  o##o   "
      "o    o##o  "
      "      oo   ";
  std::array<Pixel, arrow_size.area()> pixels{};
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    pixels[i] = drawing[i] == ' ' ? 0 : drawing[i] == 'o' ? 0xFFFF'FFFF : 0xFF00'0000;
  }
  return pixels;
}();
}  // namespace detail

/// A black arrow with a white edge, for an application that has no cursor of its own.
inline constexpr CursorPicture arrow_cursor{{detail::arrow_pixels.data(), detail::arrow_size}};

/// One serves any number of `Presenter`s, which only read it. They see for themselves that the
/// size, the screens or the LEDs have changed. Tell each of them of any other change.
struct DesktopState {
  PixelBuffer pixels{};
  /// The monitors: up to 255, all within the pixels. With none, one with id 1 covers them.
  std::span<const Screen> screens{};
  /// Without one, viewers are told nothing of a cursor. They get at most 256x256 pixels of it.
  std::optional<CursorPicture> cursor{};
  Point pointer{};
  std::optional<std::uint32_t> leds{};  ///< The bits of `LedState`.
  std::optional<Text> clipboard{};      ///< UTF-8, with LF line ends.
  Text name{};  ///< For a change of name. The first one is `ServerConfig::desktop_name`.
};

}  // namespace proto::rfb
