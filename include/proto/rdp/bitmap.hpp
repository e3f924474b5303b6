#pragma once

// Pixels to bitmaps and back, at 32 bits: uncompressed, or as run-length coded colour planes
// (MS-RDPEGDI 2.2.2.5.1), which every client that takes that depth must read.

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/rdp/messages/screen.hpp"

namespace proto::rdp {

/// The largest tile for `encode_bitmap`. Uncompressed, it nearly fills an update.
inline constexpr Size max_tile{64, 60};
inline constexpr std::size_t max_tile_bytes = max_tile.area() * sizeof(Pixel);

namespace detail {

inline constexpr std::uint8_t planes_in_runs = 0x10;
inline constexpr std::uint8_t no_alpha_plane = 0x20;
inline constexpr Pixel opaque = ~rgb_mask;

/// A row is segments of up to 15 values and then repeats of the last, which at first is 0. Counts
/// of 1 and 2 repeats stand for long runs with no values.
constexpr void write_runs(wire::Writer& out, Bytes row) noexcept {
  constexpr std::size_t shortest = 3;
  std::size_t start = 0;
  const auto segment = [&](std::size_t values, std::size_t repeats) {
    out.write(u8, values << 4 | repeats);
    out.write(row.subspan(start, values));
    start += values + repeats;
  };
  for (std::size_t at = 0; start < row.size();) {
    const std::uint8_t last = at == 0 ? 0 : row[at - 1];
    std::size_t run = 0;
    while (at + run < row.size() && row[at + run] == last) ++run;
    if (run >= 16 && at == start) {
      run = run < 47 ? run : 47;
      out.write(u8, (run & 15) << 4 | run >> 4);
      at = start += run;
    } else if (run >= shortest || at == row.size() || at - start == 15) {
      segment(at - start, run < shortest ? 0 : run < 15 ? run : 15);
      at = start;
    } else {
      ++at;
    }
  }
}

/// Rows after the first hold differences from the one before, with the sign in the lowest bit.
constexpr void write_plane(wire::Writer& out, PictureView tile, std::size_t width,
                           int shift) noexcept {
  std::array<std::uint8_t, max_tile.width> row{};
  for (int y = tile.height() - 1; y >= 0 && !out.overflowed(); --y) {
    const auto pixels = tile.row(y);
    const bool first = y == tile.height() - 1;
    const auto before = tile.row(first ? y : y + 1);
    for (std::size_t x = 0; x < pixels.size(); ++x) {
      const Pixel value = (pixels[x] | opaque) >> shift;
      const auto change = static_cast<std::int8_t>(value - ((before[x] | opaque) >> shift));
      row[x] = first ? static_cast<std::uint8_t>(value)
                     : static_cast<std::uint8_t>(change * 2 ^ change >> 7);
    }
    for (std::size_t x = pixels.size(); x < width; ++x) row[x] = row[x - 1];
    write_runs(out, Bytes{row}.first(width));
  }
}

constexpr bool read_plane(wire::Reader& in, MutablePictureView target, int width,
                          int shift) noexcept {
  for (int y = target.height() - 1; y >= 0; --y) {
    Pixel code = 0;
    for (int x = 0; x < width;) {
      const int control = in.read(u8);
      const bool long_run = (control & 15) == 1 || (control & 15) == 2;
      int values = long_run ? 0 : control >> 4;
      const int end = x + (control >> 4) + (control & 15) * (long_run ? 16 : 1);
      if (!in || end > width) return false;
      for (; x < end; ++x) {
        if (values-- > 0) code = in.read(u8);
        if (x >= target.width()) continue;
        const Pixel value = y == target.height() - 1
                                ? code
                                : (target.at(x, y + 1) >> shift) + (code >> 1 ^ (0 - (code & 1)));
        target.at(x, y) = (target.at(x, y) & ~(Pixel{0xFF} << shift)) | (value & 0xFF) << shift;
      }
    }
  }
  return static_cast<bool>(in);
}

}  // namespace detail

/// `tile`, which is at most `max_tile` and belongs at `place`, in whichever form is shorter. The
/// bitmap's data lies at the start of `buffer`, for which `max_tile_bytes` are always enough.
constexpr Result<Bitmap> encode_bitmap(PictureView tile, Point place,
                                       MutableBytes buffer) noexcept {
  if (tile.size().empty() || !Rect::of(max_tile).contains(tile.bounds())) {
    return Error{Cause::out_of_bounds, Bitmap::name};
  }
  // Clients expect a multiple of four pixels, and clip what is beyond the bounds.
  const Size size{(tile.width() + 3) / 4 * 4, tile.height()};
  const std::size_t plain_size = size.area() * sizeof(Pixel);
  if (plain_size > buffer.size()) {
    return Error{Cause::no_room, Bitmap::name, {}, static_cast<std::int64_t>(plain_size)};
  }
  // Compression costs a header of 8 bytes. rdesktop cannot do without the alpha plane.
  wire::Writer out{buffer.first(plain_size - 8)};
  out.write(u8, detail::planes_in_runs);
  for (const int shift : {24, 16, 8, 0}) {
    detail::write_plane(out, tile, static_cast<std::size_t>(size.width), shift);
  }
  const bool compressed = !out.overflowed();
  if (!compressed) {
    out = wire::Writer{buffer};
    for (int y = tile.height() - 1; y >= 0; --y) {
      for (const Pixel pixel : tile.row(y)) out.write(u32le, pixel | detail::opaque);
      for (int x = tile.width(); x < size.width; ++x) out.write(u32le, 0);
    }
  }
  const Bounds bounds = Bounds::of(Rect::of(tile.size(), place));
  return {{bounds, size, 32, compressed, buffer.first(out.size())}, out.size()};
}

/// Paints `bitmap` into the framebuffer of the whole desktop. Other depths than 32 bits, and planes
/// that are lossy or not run-length coded, are `unsupported`.
constexpr Result<void> draw(const Bitmap& bitmap, MutablePictureView framebuffer) noexcept {
  const Rect area = bitmap.bounds.rect();
  if (area.empty() || !framebuffer.bounds().contains(area) || area.width > bitmap.size.width ||
      area.height != bitmap.size.height) {
    return Error{Cause::out_of_bounds, Bitmap::name};
  }
  if (bitmap.bits_per_pixel != 32) {
    return Error{Cause::unsupported, Bitmap::name, "bits-per-pixel", bitmap.bits_per_pixel};
  }
  const MutablePictureView target = framebuffer.crop(area);
  wire::Reader in{bitmap.data};
  if (!bitmap.compressed) {
    if (!in.has(std::uint64_t{bitmap.size.area()} * sizeof(Pixel))) {
      return Error{Cause::bad_length, Bitmap::name, "length", std::ssize(bitmap.data)};
    }
    for (int y = area.height - 1; y >= 0; --y) {
      for (Pixel& pixel : target.row(y)) pixel = in.read(u32le);
      in.take(static_cast<std::size_t>(bitmap.size.width - area.width) * sizeof(Pixel));
    }
    return {};
  }
  const std::uint8_t format = in.read(u8);
  if ((format | detail::no_alpha_plane) != (detail::planes_in_runs | detail::no_alpha_plane)) {
    return Error{Cause::unsupported, Bitmap::name, "format", format};
  }
  for (int shift = format == detail::planes_in_runs ? 24 : 16; shift >= 0; shift -= 8) {
    if (!detail::read_plane(in, target, bitmap.size.width, shift)) {
      return Error{Cause::corrupt_data, Bitmap::name, "plane", shift / 8, in.position()};
    }
  }
  return {};
}

inline constexpr std::size_t max_cursor_bytes =
    std::size_t{CursorImage::max_side} * (CursorImage::max_side * sizeof(Pixel) + 4);

/// A cursor from `image`, which has alpha and is at most `CursorImage::max_side` on a side. Its
/// data lies in `buffer`, for which `max_cursor_bytes` are always enough.
constexpr Result<CursorImage> encode_cursor(PictureView image, Point hotspot,
                                            MutableBytes buffer) noexcept {
  constexpr Rect largest{0, 0, CursorImage::max_side, CursorImage::max_side};
  if (!largest.contains(image.bounds()) || !image.bounds().contains(Rect::of({1, 1}, hotspot))) {
    return Error{Cause::out_of_bounds, CursorImage::name};
  }
  wire::Writer out{buffer};
  for (int y = image.height() - 1; y >= 0; --y) {
    // Where the mask is set, any colour would invert the screen.
    for (const Pixel pixel : image.row(y)) out.write(u32le, pixel >> 24 == 0 ? 0 : pixel);
  }
  const std::size_t colours = out.size();
  for (int y = image.height() - 1; y >= 0; --y) {
    for (int x = 0; x < image.width(); x += 16) {
      unsigned bits = 0;
      for (int i = x; i < x + 16; ++i) {
        bits = bits << 1 | (i >= image.width() || image.at(i, y) >> 24 == 0 ? 1 : 0);
      }
      out.write(u16, bits);
    }
  }
  const Result<MutableBytes> data = out.result();
  if (!data) return data.error();
  return {{32, 0, hotspot, image.size(), data->first(colours), data->subspan(colours)},
          data.size()};
}

}  // namespace proto::rdp
