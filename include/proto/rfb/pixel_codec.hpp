#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/picture.hpp"
#include "proto/rfb/detail/pixel_vectors.hpp"
#include "proto/rfb/pixel_format.hpp"
#include "proto/wire/writer.hpp"

namespace proto::rfb {

/// Converts between `Pixel` and one spelling of a valid pixel format. A colour-mapped format is
/// written as indices into `standard_colour_map`, and read through the map that is given.
class PixelCodec {
 public:
  constexpr PixelCodec() noexcept : PixelCodec{rgb888} {}
  constexpr explicit PixelCodec(const PixelFormat& format,
                                std::span<const Pixel> colour_map = {}) noexcept
      : colour_map_{colour_map},
        size_{format.bits_per_pixel / 8U},
        big_endian_{format.big_endian},
        mapped_{!format.true_colour} {
    const PixelFormat& source = mapped_ ? rgb332 : format;
    channels_ = {Channel{source.red_max, source.red_shift},
                 Channel{source.green_max, source.green_shift},
                 Channel{source.blue_max, source.blue_shift}};
    choose_path();
  }

  /// Red, green, blue and alpha bytes, as cursors have them.
  static constexpr PixelCodec rgba() noexcept {
    PixelCodec codec{bgr888};
    codec.path_ = Path::rgba;
    return codec;
  }

  /// ZRLE's CPIXEL: three bytes where the colours fit in three.
  constexpr PixelCodec compact() const noexcept {
    if (size_ != 4 || mapped_ || path_ == Path::rgba) return *this;
    std::uint32_t used = 0;
    for (const Channel& channel : channels_) used |= channel.max << channel.shift;
    const bool low = used >> 24 == 0;
    if (!low && (used & 0xFF) != 0) return *this;
    PixelCodec codec = *this;
    codec.size_ = 3;
    for (Channel& channel : codec.channels_) {
      if (!low && channel.max != 0) channel.shift -= 8;
    }
    codec.choose_path();
    return codec;
  }

  /// Tight's TPIXEL: red, green and blue bytes for the usual 24-bit formats.
  constexpr PixelCodec tight(int depth) const noexcept {
    const bool full = channels_[0].max == 255 && channels_[1].max == 255 && channels_[2].max == 255;
    const bool packs = size_ == 4 && depth == 24 && full && path_ != Path::rgba;
    return packs ? PixelCodec{bgr888}.compact() : *this;
  }

  /// The bytes in one pixel.
  constexpr std::size_t size() const noexcept { return size_; }
  constexpr bool true_colour() const noexcept { return !mapped_; }
  /// Channels 0, 1 and 2 are red, green and blue.
  constexpr std::uint32_t maximum(std::size_t channel) const noexcept {
    return channels_[channel].max;
  }
  constexpr std::uint32_t shift(std::size_t channel) const noexcept {
    return channels_[channel].shift;
  }

  /// A pixel's bytes as a number, and back.
  constexpr std::uint32_t load(const std::uint8_t* from) const noexcept {
    std::uint32_t value = 0;
    for (std::size_t i = 0; i < size_; ++i)
      value = value << 8 | from[big_endian_ ? i : size_ - 1 - i];
    return value;
  }
  constexpr void store(std::uint8_t* to, std::uint32_t value) const noexcept {
    for (std::size_t i = 0; i < size_; ++i, value >>= 8) {
      to[big_endian_ ? size_ - 1 - i : i] = static_cast<std::uint8_t>(value);
    }
  }

  /// That number as a colour, and back. Both round to the nearest.
  constexpr Pixel colour(std::uint32_t value) const noexcept {
    if (mapped_) return value < colour_map_.size() ? colour_map_[value] : 0;
    const Pixel alpha = path_ == Path::rgba ? value & ~rgb_mask : 0;
    return alpha |
           rgb(channels_[0].widen(value), channels_[1].widen(value), channels_[2].widen(value));
  }
  constexpr std::uint32_t value(Pixel colour) const noexcept {
    const Pixel alpha = path_ == Path::rgba ? colour & ~rgb_mask : 0;
    return alpha | channels_[0].narrow(colour >> 16) | channels_[1].narrow(colour >> 8) |
           channels_[2].narrow(colour);
  }

  /// `decode` and `encode` trust their pointers to have `size()` bytes for each pixel.
  constexpr Pixel decode(const std::uint8_t* from) const noexcept {
    if (path_ > Path::bytes) return colour(load(from));
    return rgb(from[offsets_[0]], from[offsets_[1]], from[offsets_[2]]);
  }

  /// Calls `use` with a function that decodes one pixel. In a loop that stores pixels it beats
  /// `decode`, whose members the compiler must reload after every store.
  template <class Use>
  constexpr auto with_decoder(Use use) const noexcept {
    if (path_ == Path::native) {
      return use([](const std::uint8_t* p) { return u32le.load(p) & rgb_mask; });
    }
    if (path_ == Path::bytes && offsets_ == std::array<std::size_t, 4>{0, 1, 2, 3}) {
      return use([](const std::uint8_t* p) { return u32.load(p) >> 8; });
    }
    return use([codec = *this](const std::uint8_t* p) { return codec.decode(p); });
  }

  /// On the wire, rows follow one another with no padding.
  constexpr void decode(const std::uint8_t* from, MutablePictureView to) const noexcept {
    if (convert_with_vectors(to.width(), from, to)) return;
    with_decoder([&, step = size_](auto decode_one) {
      for (int y = 0; y < to.height(); ++y) {
        for (Pixel& pixel : to.row(y)) {
          pixel = decode_one(from);
          from += step;
        }
      }
    });
  }
  constexpr void decode(const std::uint8_t* from, std::span<Pixel> to) const noexcept {
    decode(from, MutablePictureView{to.data(), {static_cast<int>(to.size()), 1}});
  }

  constexpr void encode(PictureView from, std::uint8_t* to) const noexcept {
    if (convert_with_vectors(from.width(), from, to)) return;
    const auto each = [&](std::size_t step, auto convert) {
      for (int y = 0; y < from.height(); ++y) {
        for (const Pixel pixel : from.row(y)) {
          convert(to, pixel);
          to += step;
        }
      }
    };
    if (path_ == Path::native) {
      each(4, [](std::uint8_t* p, Pixel pixel) { u32le.store(p, pixel & rgb_mask); });
    } else if (path_ == Path::bytes) {
      each(size_, [at = offsets_](std::uint8_t* p, Pixel pixel) { spread(p, at, pixel); });
    } else {
      each(size_,
           [codec = *this](std::uint8_t* p, Pixel pixel) { codec.store(p, codec.value(pixel)); });
    }
  }
  constexpr void encode(std::span<const Pixel> from, std::uint8_t* to) const noexcept {
    encode(PictureView{from.data(), {static_cast<int>(from.size()), 1}}, to);
  }

  /// `write` and `read` leave it to the cursor to report that its bytes have run out.
  constexpr void write(wire::Writer& out, Pixel pixel) const noexcept {
    std::uint8_t* const to = out.reserve(size_);
    if (to != nullptr) path_ > Path::bytes ? store(to, value(pixel)) : spread(to, offsets_, pixel);
  }
  constexpr void write(wire::Writer& out, std::span<const Pixel> pixels) const noexcept {
    if (std::uint8_t* to = out.reserve(pixels.size() * size_)) encode(pixels, to);
  }
  constexpr void write(wire::Writer& out, PictureView picture) const noexcept {
    if (std::uint8_t* to = out.reserve(picture.size().area() * size_)) encode(picture, to);
  }
  constexpr Pixel read(wire::Reader& in) const noexcept {
    const Bytes bytes = in.take(size_);
    return bytes.empty() ? 0 : decode(bytes.data());
  }
  constexpr void read(wire::Reader& in, MutablePictureView picture) const noexcept {
    const Bytes bytes = in.take(picture.size().area() * size_);
    if (in) decode(bytes.data(), picture);
  }

 private:
  struct Channel {
    std::uint32_t max = 0;
    std::uint32_t shift = 0;
    /// 255 / max in fixed point, with enough bits to round as the division would.
    std::uint64_t scale = max == 0 ? 0 : (std::uint64_t{255} << 40) / max;

    constexpr unsigned widen(std::uint32_t value) const noexcept {
      return static_cast<unsigned>(((value >> shift & max) * scale + (std::uint64_t{1} << 39)) >>
                                   40);
    }
    constexpr std::uint32_t narrow(Pixel low_byte) const noexcept {
      return ((low_byte & 0xFF) * max + 127) / 255 << shift;
    }
  };

  enum class Path : std::uint8_t { native, bytes, general, rgba };

  static constexpr void spread(std::uint8_t* to, const std::array<std::size_t, 4>& at,
                               Pixel pixel) noexcept {
    to[at[3]] = 0;
    to[at[0]] = static_cast<std::uint8_t>(pixel >> 16);
    to[at[1]] = static_cast<std::uint8_t>(pixel >> 8);
    to[at[2]] = static_cast<std::uint8_t>(pixel);
  }

  /// From a picture to bytes, or from bytes to a picture. False if it has not been done.
  constexpr bool convert_with_vectors([[maybe_unused]] int width, [[maybe_unused]] auto from,
                                      [[maybe_unused]] auto to) const noexcept {
#ifdef DESKPROTO_VECTORS
    using namespace detail::pixel_vectors;
    if (width < 8 || mapped_ || !usable()) return false;
    if (path_ <= Path::bytes) {
      size_ == 4 ? WholeBytes<4>{offsets_}.run(from, to) : WholeBytes<3>{offsets_}.run(from, to);
      return true;
    }
    if (width >= 16 && size_ <= 2 &&
        (maximum(0) | maximum(1) | maximum(2)) <= PackedChannel::highest_max) {
      const std::array maxima{maximum(0), maximum(1), maximum(2)};
      const std::array shifts{shift(0), shift(1), shift(2)};
      size_ == 2 ? Packed<2>{maxima, shifts, big_endian_}.run(from, to)
                 : Packed<1>{maxima, shifts, big_endian_}.run(from, to);
      return true;
    }
#endif
    return false;
  }

  constexpr void choose_path() noexcept {
    path_ = Path::general;
    for (std::size_t i = 0; i < 3; ++i) {
      if (channels_[i].max != 255 || channels_[i].shift % 8 != 0) return;
      const std::size_t byte = channels_[i].shift / 8;
      offsets_[i] = big_endian_ ? size_ - 1 - byte : byte;
    }
    offsets_[3] = size_ == 4 ? 6 - offsets_[0] - offsets_[1] - offsets_[2] : 0;
    const bool native = offsets_ == std::array<std::size_t, 4>{2, 1, 0, 3};
    path_ = native ? Path::native : Path::bytes;
  }

  std::array<Channel, 3> channels_{};
  std::array<std::size_t, 4> offsets_{};  ///< Of red, green, blue and the unused byte.
  std::span<const Pixel> colour_map_;
  std::size_t size_;
  bool big_endian_;
  bool mapped_;
  Path path_ = Path::general;
};

}  // namespace proto::rfb
