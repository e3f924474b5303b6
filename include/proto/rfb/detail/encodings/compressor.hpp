#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "proto/codecs.hpp"
#include "proto/rfb/pixel_codec.hpp"

namespace proto::rfb::detail {

/// Deflate, a 32 KiB window, no dictionary.
inline constexpr std::array<std::uint8_t, 2> zlib_header{0x78, 0x01};

/// Deflates into a writer, which overflows if the output does not fit.
class Compressor {
 public:
  Compressor(Deflater& deflater, wire::Writer& out) noexcept : deflater_{deflater}, out_{out} {}

  void write(Bytes bytes) noexcept { run(bytes, false); }
  /// Writes `bytes`, and then all that the deflater has held back.
  void flush(Bytes bytes = {}) noexcept { run(bytes, true); }

  /// Writes a picture's pixels, converting as many at a time as `staging` holds.
  void write(PictureView picture, const PixelCodec& codec, MutableBytes staging) noexcept {
    wire::Writer staged{staging};
    for (int y = 0; y < picture.height(); ++y) {
      for (std::span<const Pixel> rest = picture.row(y); !rest.empty();) {
        const std::size_t fit = staged.room().size() / codec.size();
        const std::size_t count = fit < rest.size() ? fit : rest.size();
        codec.write(staged, rest.first(count));
        rest = rest.subspan(count);
        if (rest.empty()) break;
        write(staging.first(staged.size()));
        staged.rewind(0);
      }
    }
    write(staging.first(staged.size()));
  }

  bool failed() const noexcept { return failed_; }

 private:
  void run(Bytes bytes, bool flush) noexcept {
    while (!failed_ && !out_.overflowed()) {
      const MutableBytes room = out_.room();
      if (room.empty()) return out_.advance(bytes.size() + 1);
      const Progress progress = deflater_.deflate(bytes, room, flush);
      failed_ = progress.failed;
      out_.advance(progress.produced);
      bytes = bytes.subspan(progress.consumed);
      if (bytes.empty() && progress.produced < room.size()) return;
    }
  }

  Deflater& deflater_;
  wire::Writer& out_;
  bool failed_ = false;
};

}  // namespace proto::rfb::detail
