#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "proto/rfb/detail/encodings/compressor.hpp"
#include "proto/rfb/encoders.hpp"
#include "proto/rfb/messages/rectangles.hpp"

namespace proto::rfb::detail {

/// Whether a sample of the rows is mostly runs, as text and controls are and photographs are not.
constexpr bool is_mostly_flat(PictureView picture) noexcept {
  std::size_t pixels = 0;
  std::size_t changes = 0;
  for (int y = 0; y < picture.height(); y += 7) {
    const std::span<const Pixel> row = picture.row(y);
    for (std::size_t x = 1; x < row.size(); ++x)
      changes += same_colour(row[x], row[x - 1]) ? 0U : 1U;
    pixels += row.size();
  }
  return changes * 3 <= pixels;
}

/// Appends an image, or makes `out` overflow. False if the encoder failed for another reason.
inline bool write_image(wire::Writer& out, ImageEncoder& encoder, PictureView picture,
                        ImageQuality quality) noexcept {
  // An encoder reads a few pixels at a time, and would wait for memory at each.
  for (int y = 0; y < picture.height(); ++y) {
    for (int x = 0; x < picture.width(); x += 16) proto::detail::prefetch(&picture.at(x, y));
  }
  const Result<MutableBytes> image = encoder.encode(picture, quality, out.room());
  if (image) {
    out.advance(image.size());
  } else if (image.error().cause == Cause::no_room) {
    out.advance(image.needed() > out.room().size() ? image.needed() : out.room().size() + 1);
  } else {
    return false;
  }
  return true;
}

/// Writes the Tight or TightPNG rectangles of one update. They use stream 0 alone, and the first
/// resets it, so that the update depends on no earlier one.
class TightEncoder {
 public:
  struct Options {
    bool png = false;
    bool without_zlib = false;  ///< Whether the viewer takes data that way.
    int level = 2;
  };

  TightEncoder(wire::Writer& out, Encoders& encoders, const PixelCodec& codec,
               Options options) noexcept
      : out_{out}, encoders_{encoders}, codec_{codec}, options_{options} {}

  /// `picture` must fit a `Palette`. With `quality` it may use JPEG. `none` means failure.
  TightMethod encode(PictureView picture, std::optional<ImageQuality> quality) noexcept {
    // Fewer colours than this are cheaper exactly, and so is what JPEG's tables would outweigh.
    constexpr std::size_t few_colours = 64, few_pixels = 1024;
    constexpr int gradient_level = 7;
    if (is_solid(picture)) {
      out_.write(u8, tight::fill << 4);
      codec_.write(out_, picture.at(0, 0));
      return TightMethod::fill;
    }
    const std::size_t area = picture.size().area();
    const bool deep = codec_.size() > 1 && codec_.true_colour();
    const bool wants_smooth =
        deep && (quality || (encoders_.tight_gradient && options_.level >= gradient_level));
    const bool smooth = wants_smooth && area >= few_pixels && !is_mostly_flat(picture);
    std::size_t limit = area / 4 + 2 < Palette::most_colours ? area / 4 + 2 : Palette::most_colours;
    if (smooth && quality) limit = few_colours;
    if (codec_.size() == 1) limit = 2;

    const bool indexed = encoders_.scratch.palette.analyse(picture, limit);
    if (!indexed && smooth && quality) {
      return write_as_image(picture, TightMethod::jpeg, *encoders_.jpeg, *quality);
    }
    if (options_.png) return write_as_image(picture, TightMethod::png, *encoders_.png, {});
    if (indexed) return write_indexed();
    return smooth ? write_gradient(picture) : write_copy(picture);
  }

 private:
  TightMethod write_as_image(PictureView picture, TightMethod method, ImageEncoder& encoder,
                             ImageQuality quality) noexcept {
    out_.write(u8, (method == TightMethod::jpeg ? tight::jpeg : tight::png) << 4);
    const bool written = with_length([&] { return write_image(out_, encoder, picture, quality); });
    return written ? method : TightMethod::none;
  }

  TightMethod write_indexed() noexcept {
    Palette& palette = encoders_.scratch.palette;
    const Bytes data = palette.colours().size() == 2 ? palette.pack(1) : palette.indices();
    write_control(tight::palette_filter, data.size());
    out_.write(u8, palette.colours().size() - 1);
    codec_.write(out_, palette.colours());
    return write_data(TightMethod::palette, data.size(), [&](auto& sink) { sink.write(data); });
  }

  TightMethod write_copy(PictureView picture) noexcept {
    const std::size_t size = picture.size().area() * codec_.size();
    write_control(tight::copy_filter, size);
    return write_data(TightMethod::copy, size, [&]<class Sink>(Sink& sink) {
      if constexpr (std::is_same_v<Sink, Compressor>) {
        sink.write(picture, codec_, encoders_.scratch.staging);
      } else {
        codec_.write(sink, picture);
      }
    });
  }

  TightMethod write_gradient(PictureView picture) noexcept {
    const std::size_t size = picture.size().area() * codec_.size();
    write_control(tight::gradient_filter, size);
    return write_data(TightMethod::gradient, size, [&](auto& sink) {
      tight::Gradient& gradient = encoders_.scratch.gradient;
      const PixelCodec codec = codec_;
      gradient.reset(picture.width());
      for (int y = 0; y < picture.height(); ++y) {
        const std::span<const Pixel> row = picture.row(y);
        std::uint8_t* const staged = encoders_.scratch.staging.data();
        gradient.start_row();
        for (std::size_t x = 0; x < row.size(); ++x) {
          codec.store(staged + x * codec.size(),
                      gradient.difference(codec, x, codec.value(row[x])));
        }
        sink.write(Bytes{staged, row.size() * codec.size()});
      }
    });
  }

  bool deflates(std::size_t size) const noexcept {
    return size >= tight::least_deflated && !skips_zlib(size);
  }

  /// As little as a typed letter is shown sooner without, and is hardly longer.
  bool skips_zlib(std::size_t size) const noexcept {
    constexpr std::size_t few_bytes = 256;
    return options_.without_zlib && (options_.level == 0 || size <= few_bytes);
  }

  void write_control(unsigned filter, std::size_t size) noexcept {
    unsigned kind = skips_zlib(size) ? tight::without_zlib : 0;
    if (filter != tight::copy_filter) kind |= tight::has_filter;
    out_.write(u8, kind << 4 | (deflates(size) && !stream_started_ ? 1U : 0U));
    if (filter != tight::copy_filter) out_.write(u8, filter);
  }

  /// `produce` writes `size` bytes to the Writer or the Compressor that it is given.
  template <class Produce>
  TightMethod write_data(TightMethod method, std::size_t size, Produce produce) noexcept {
    if (!deflates(size)) {
      if (size >= tight::least_deflated) tight::write_length(out_, size);
      produce(out_);
      return method;
    }
    const bool written = with_length([&] {
      // Once a stream has been reset, noVNC's inflater keeps no history between rectangles.
      encoders_.deflater->reset(options_.level);
      if (!stream_started_) {
        out_.write(zlib_header);
        stream_started_ = true;
      }
      Compressor compressor{*encoders_.deflater, out_};
      produce(compressor);
      compressor.flush();
      return !compressor.failed();
    });
    return written ? method : TightMethod::none;
  }

  /// Puts a compact length before whatever `write` writes.
  template <class Write>
  bool with_length(Write write) noexcept {
    constexpr std::size_t longest = 3;
    const std::size_t start = out_.size();
    const MutableBytes room = out_.room();
    out_.advance(longest);
    if (!write()) return false;
    if (out_.overflowed()) return true;
    const Bytes data = room.subspan(longest, out_.size() - start - longest);
    out_.rewind(start);
    tight::write_length(out_, data.size());
    out_.write(data);
    return true;
  }

  wire::Writer& out_;
  Encoders& encoders_;
  PixelCodec codec_;
  Options options_;
  bool stream_started_ = false;
};

}  // namespace proto::rfb::detail
