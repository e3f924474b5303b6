#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "proto/rfb/detail/encodings/indices.hpp"
#include "proto/rfb/detail/encodings/rle.hpp"
#include "proto/rfb/detail/encodings/surface.hpp"

namespace proto::rfb::detail {

class RleDecoder {
 public:
  constexpr RleDecoder(const Surface& surface, int side) noexcept
      : surface_{surface}, tiles_{surface.size, side}, may_reuse_{side == rle::trle_side} {}

  constexpr bool done() const noexcept { return tiles_.done(); }

  constexpr void step(wire::Reader& in) noexcept {
    const Rect tile = tiles_.tile();
    const unsigned kind = in.read(u8);
    if (!in) return;
    const bool reuses = may_reuse_ && (kind == rle::packed_again || kind == rle::runs_again);
    if (kind == rle::raw) {
      surface_.read(in, tile);
    } else if (kind == rle::solid) {
      const Pixel colour = surface_.codec.read(in);
      if (in) surface_.fill(tile, colour);
    } else if (kind == rle::runs) {
      read_runs<false>(in, tile);
    } else {
      const std::size_t count = reuses ? colours_ : kind % rle::runs;
      if (count < 2 || (kind < rle::runs && count > rle::most_packed)) {
        return in.fail(Cause::invalid_value, "subencoding", kind);
      }
      if (!reuses) {
        colours_ = count;
        surface_.codec.read(in, MutablePictureView{palette_.data(), {static_cast<int>(count), 1}});
      }
      kind < rle::runs ? read_packed(in, tile) : read_runs<true>(in, tile);
    }
    if (in) tiles_.advance();
  }

 private:
  static constexpr std::size_t block = 16;
  using Line = std::array<Pixel, rle::zrle_side * rle::zrle_side + block>;
  struct Run {
    Pixel colour;
    std::size_t length;
  };

  constexpr void read_packed(wire::Reader& in, Rect tile) noexcept {
    const unsigned bits = rle::bits_for(colours_);
    const std::size_t row_size = packed_row_size(tile.width, bits);
    const Bytes rows = in.take(row_size * static_cast<std::size_t>(tile.height));
    if (!in) return;
    if (!surface_.visible()) return check_packed(in, rows, tile.width);
    const MutablePictureView target = surface_.pixels.crop(tile);
    for (int y = 0; y < tile.height; ++y) {
      const Bytes row = rows.subspan(static_cast<std::size_t>(y) * row_size);
      if (bits == 1) {
        expand_bits(row, palette_[0], palette_[1], target.row(y));
        continue;
      }
      std::size_t x = 0;
      for (Pixel& pixel : target.row(y)) {
        const unsigned index = packed_value(row, x++, bits);
        if (index >= colours_) return in.fail(Cause::invalid_value, "palette index", index);
        pixel = palette_[index];
      }
    }
  }

  /// A tile that is only read past is refused for the same faults as one that is drawn.
  constexpr void check_packed(wire::Reader& in, Bytes rows, int width) const noexcept {
    const unsigned bits = rle::bits_for(colours_);
    if (colours_ == std::size_t{1} << bits) return;
    for (; !rows.empty(); rows = rows.subspan(packed_row_size(width, bits))) {
      for (std::size_t x = 0; x < static_cast<std::size_t>(width); ++x) {
        const unsigned index = packed_value(rows, x, bits);
        if (index >= colours_) return in.fail(Cause::invalid_value, "palette index", index);
      }
    }
  }

  /// The runs go into one long line first, so that none has to be cut at the end of a row.
  template <bool Indexed>
  constexpr void read_runs(wire::Reader& in, Rect tile) noexcept {
    Line line;  // NOLINT(*-member-init): clearing it would cost as much as filling it.
    const std::size_t total = tile.size().area();
    for (std::size_t done = 0; (done = read_short_runs<Indexed>(in, line, done, total)) < total;) {
      const Run run = read_run<Indexed>(in, total - done);
      if (!in) return;
      paint(line, done, run);
      done += run.length;
    }
    if (!surface_.visible()) return;
    const MutablePictureView target = surface_.pixels.crop(tile);
    const PictureView source{line.data(), tile.size()};
    for (int y = 0; y < tile.height; ++y) {
      std::copy_n(source.row(y).data(), tile.width, target.row(y).data());
    }
  }

  /// One run of any kind, with every check.
  template <bool Indexed>
  constexpr Run read_run(wire::Reader& in, std::size_t left) const noexcept {
    Run run{0, 1};
    bool has_length = true;
    if constexpr (Indexed) {
      const unsigned byte = in.read(u8);
      if (byte % 128 >= colours_) in.fail(Cause::invalid_value, "palette index", byte % 128);
      run.colour = in ? palette_[byte % 128] : 0;
      has_length = byte >= 128;
    } else {
      run.colour = surface_.codec.read(in);
    }
    for (unsigned part = 255; has_length && part == 255 && run.length <= left; run.length += part) {
      part = in.read(u8);
    }
    if (run.length > left) {
      in.fail(Cause::out_of_bounds, "run length", static_cast<std::int64_t>(run.length));
    }
    return run;
  }

  /// Goes on from `done` until a run is long, faulty or near the end of the input, and says how far
  /// it got. Whether a run has a length is too erratic to branch on.
  template <bool Indexed>
  constexpr std::size_t read_short_runs(wire::Reader& in, Line& line, std::size_t done,
                                        std::size_t total) const noexcept {
    const PixelCodec codec = surface_.codec;
    const std::size_t colours = colours_;
    const std::size_t colour_size = Indexed ? 1 : codec.size();
    const Bytes rest = in.rest();
    std::size_t used = 0;
    while (used + colour_size < rest.size()) {
      const unsigned first = rest[used];
      const unsigned has_length = Indexed ? first / 128 : 1;
      const std::size_t length = 1 + (rest[used + colour_size] & (0U - has_length));
      if (length > 255 || length > total - done || (Indexed && first % 128 >= colours)) break;
      paint(line, done, {Indexed ? palette_[first % 128] : codec.decode(&rest[used]), length});
      done += length;
      used += colour_size + has_length;
    }
    in.take(used);
    return done;
  }

  /// It paints up to a block too many, which the next runs cover.
  static constexpr void paint(Line& line, std::size_t at, Run run) noexcept {
    const std::size_t end = at + run.length;
    do {
      for (Pixel& pixel : std::span{line}.subspan(at).first<block>()) pixel = run.colour;
    } while ((at += block) < end);
  }

  Surface surface_;
  TileCursor tiles_;
  bool may_reuse_;
  std::array<Pixel, rle::most_colours> palette_{};
  std::size_t colours_ = 0;
};

}  // namespace proto::rfb::detail
