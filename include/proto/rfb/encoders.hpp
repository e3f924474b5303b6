#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "proto/codecs.hpp"
#include "proto/rfb/detail/encodings/palette.hpp"
#include "proto/rfb/detail/encodings/runs.hpp"
#include "proto/rfb/detail/encodings/tight.hpp"
#include "proto/rfb/encoding.hpp"

namespace proto::rfb {

/// The codecs and the working memory (about 180 KiB) that encoding takes. It keeps nothing of a
/// connection, so one serves all the updates that a thread writes.
struct Encoders {
  Deflater* deflater = nullptr;
  ImageEncoder* jpeg = nullptr;
  ImageEncoder* png = nullptr;

  struct Scratch {
    detail::Palette palette;
    detail::Runs runs;
    detail::tight::Gradient gradient;
    std::array<std::uint8_t, 64 * 1024> staging{};
  } scratch{};

  /// Whether compression levels 7 to 9 may filter photographs in Tight by gradient. noVNC up to 1.4
  /// cannot read that, and no client says whether it can.
  bool tight_gradient = false;
  /// Where `write_update` converts pixels of another format. 65536 give the best compression;
  /// without it, they go in squares of 64 through the stack.
  std::span<Pixel> conversion_buffer{};

  /// The pixel encodings that these codecs allow.
  constexpr EncodingSet available() const noexcept {
    using enum Encoding;
    EncodingSet set{raw, rre, corre, hextile, trle};
    if (deflater != nullptr) set = set | EncodingSet{zlib, zrle, tight};
    if (this->jpeg != nullptr) set.insert(jpeg);
    if (png != nullptr) set.insert(tight_png);
    return set;
  }
};

}  // namespace proto::rfb
