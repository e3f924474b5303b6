#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/rfb/detail/encodings/palette.hpp"
#include "proto/rfb/detail/encodings/rle.hpp"
#include "proto/rfb/detail/encodings/runs.hpp"

namespace proto::rfb::detail {

class RleEncoder {
 public:
  constexpr RleEncoder(const PixelCodec& codec, Palette& palette, Runs& runs) noexcept
      : codec_{codec}, palette_{palette}, runs_{runs} {}

  constexpr void encode(wire::Writer& out, PictureView tile) noexcept {
    const std::size_t area = tile.size().area();
    const std::size_t count = runs_.count(tile);
    if (count == 1) {
      out.write(u8, rle::solid);
      return codec_.write(out, tile.at(0, 0));
    }
    // A palette pays only where each colour is used a few times.
    const std::size_t limit = area / 4 + 2 < rle::most_colours ? area / 4 + 2 : rle::most_colours;
    const bool runs_pay = count * (codec_.size() + 1) < area * codec_.size();
    // Listing the runs of a photograph would cost more than all the rest.
    if (runs_pay || palette_.analyse(tile, limit)) {
      const std::span<const Pixel> colours = runs_.list();
      if (palette_.analyse({colours.data(), {static_cast<int>(count), 1}}, limit)) {
        return write_indexed(out, tile);
      }
      return write_plain_runs(out, colours);
    }
    out.write(u8, rle::raw);
    codec_.write(out, tile);
  }

 private:
  static constexpr void write_length(wire::Writer& out, std::size_t length) noexcept {
    for (--length; length >= 255; length -= 255) out.write(u8, 255);
    out.write(u8, length);
  }

  /// The palette has an index for each run.
  constexpr void write_indexed(wire::Writer& out, PictureView tile) noexcept {
    const std::size_t colours = palette_.colours().size();
    const Bytes indices = palette_.indices();
    const unsigned bits = rle::bits_for(colours);
    const std::size_t packed_size =
        packed_row_size(tile.width(), bits) * static_cast<std::size_t>(tile.height());
    const bool packs = colours <= rle::most_packed && packed_size <= 2 * indices.size();
    out.write(u8, packs ? colours : rle::runs + colours);
    codec_.write(out, palette_.colours());
    if (packs) {
      palette_.analyse(tile, colours);
      return out.write(palette_.pack(bits));
    }
    // A copy stays in registers. Whether a run has a length is too erratic to branch on.
    wire::Writer local = out;
    for (std::size_t run = 0; run < indices.size(); ++run) {
      const std::size_t length = runs_.length(run);
      const std::size_t single = length == 1 ? 1 : 0;
      local.write(u8, indices[run] + 128 - 128 * single);
      write_length(local, length);
      local.rewind(local.size() - single);
    }
    out = local;
  }

  constexpr void write_plain_runs(wire::Writer& out, std::span<const Pixel> colours) noexcept {
    const PixelCodec codec = codec_;
    wire::Writer local = out;
    local.write(u8, rle::runs);
    for (std::size_t run = 0; run < colours.size(); ++run) {
      codec.write(local, colours[run]);
      write_length(local, runs_.length(run));
    }
    out = local;
  }

  PixelCodec codec_;
  Palette& palette_;
  Runs& runs_;
};

}  // namespace proto::rfb::detail
