#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/rfb/detail/encodings/indices.hpp"
#include "proto/rfb/detail/encodings/surface.hpp"
#include "proto/rfb/detail/encodings/tight.hpp"
#include "proto/rfb/messages/rectangles.hpp"

namespace proto::rfb::detail {

/// What precedes the data of a Tight or TightPNG rectangle.
struct TightHeader {
  TightMethod method = TightMethod::none;
  unsigned resets = 0;  ///< A bit for each stream.
  std::size_t stream = 0;
  bool deflated = false;
  std::size_t length = 0;  ///< Of an image, or of deflated data.
};

class TightDecoder {
 public:
  /// Reads the header and, for a fill, paints. The steps then read the filtered rows.
  constexpr TightHeader start(wire::Reader& in, const Surface& surface, bool png) noexcept {
    surface_ = surface;
    y_ = 0;
    const unsigned control = in.read(u8);
    const unsigned kind = control / 16;
    TightHeader header{.resets = control % 16, .stream = kind % 4};
    if (!in) return header;
    if (kind == tight::fill) {
      // TigerVNC up to 1.16 sends fills of any width.
      header.method = TightMethod::fill;
      const Pixel colour = surface.codec.read(in);
      if (in) surface.fill(surface.bounds(), colour);
      return header;
    }
    if (surface.size.width > tight::most_width) {
      in.fail(Cause::invalid_value, "width", surface.size.width);
    }
    const bool without_zlib = (kind & ~tight::has_filter) == tight::without_zlib;
    if (kind == tight::jpeg || (png && kind == tight::png)) {
      header.method = kind == tight::jpeg ? TightMethod::jpeg : TightMethod::png;
      header.length = tight::read_length(in);
    } else if (kind < tight::fill || (without_zlib && !png)) {
      // LibVNCServer sends basic rectangles under TightPNG too, for 8-bit formats.
      read_filter(in, (kind & tight::has_filter) != 0 ? in.read(u8) : tight::copy_filter);
      header.method = method_;
      const std::size_t size = row_size_ * static_cast<std::size_t>(surface.size.height);
      if (size < tight::least_deflated) return header;
      header.deflated = !without_zlib;
      header.length = tight::read_length(in);
      if (without_zlib && header.length != size) {
        in.fail(Cause::bad_length, "length", static_cast<std::int64_t>(header.length));
      }
    } else {
      in.fail(Cause::invalid_value, "compression-control", control);
    }
    return header;
  }

  constexpr bool done() const noexcept {
    return surface_.size.empty() || y_ == surface_.size.height;
  }

  constexpr void step(wire::Reader& in) noexcept {
    const Bytes row = in.take(row_size_);
    if (!in) return;
    if (method_ == TightMethod::palette && colours_ > 2) {
      const unsigned stray = first_above(row, static_cast<std::uint8_t>(colours_ - 1));
      if (stray != 0) return in.fail(Cause::invalid_value, "palette index", stray);
    }
    if (surface_.visible()) {
      const std::span<Pixel> target = surface_.pixels.row(y_);
      if (method_ == TightMethod::copy) {
        surface_.codec.decode(row.data(), target);
      } else if (method_ == TightMethod::gradient) {
        restore_gradient(row, target);
      } else if (colours_ == 2) {
        expand_bits(row, palette_[0], palette_[1], target);
      } else {
        expand_bytes(row, palette_, target);
      }
    }
    ++y_;
  }

 private:
  constexpr void read_filter(wire::Reader& in, unsigned filter) noexcept {
    const PixelCodec& codec = surface_.codec;
    row_size_ = static_cast<std::size_t>(surface_.size.width) * codec.size();
    if (filter == tight::copy_filter) {
      method_ = TightMethod::copy;
    } else if (filter == tight::palette_filter) {
      method_ = TightMethod::palette;
      colours_ = in.read(u8) + 1U;
      // Decoders disagree on the size of an index into a single colour.
      if (colours_ < 2) in.fail(Cause::invalid_value, "palette size", colours_);
      codec.read(in, MutablePictureView{palette_.data(), {static_cast<int>(colours_), 1}});
      row_size_ = packed_row_size(surface_.size.width, colours_ == 2 ? 1 : 8);
    } else if (filter == tight::gradient_filter && codec.size() > 1 && codec.true_colour()) {
      method_ = TightMethod::gradient;
      if (in) gradient_.reset(surface_.size.width);
    } else {
      in.fail(Cause::invalid_value, "filter-id", filter);
    }
  }

  constexpr void restore_gradient(Bytes row, std::span<Pixel> target) noexcept {
    const PixelCodec codec = surface_.codec;
    gradient_.start_row();
    for (std::size_t x = 0; x < target.size(); ++x) {
      target[x] = codec.colour(gradient_.restore(codec, x, codec.load(&row[x * codec.size()])));
    }
  }

  Surface surface_;
  TightMethod method_ = TightMethod::none;
  std::size_t row_size_ = 0;
  int y_ = 0;
  unsigned colours_ = 0;
  std::array<Pixel, 256> palette_{};
  tight::Gradient gradient_;
};

}  // namespace proto::rfb::detail
