#pragma once

#include <cstddef>
#include <span>

#include "proto/codecs.hpp"

namespace proto::rfb {

/// What a client or an observer decodes with. All of it is the caller's, and must outlive the
/// session. With none of it and no framebuffer, a session still finds the end of every message.
struct Decoders {
  Inflater* inflater = nullptr;  ///< For Tight, ZRLE, Zlib and Extended Clipboard.
  ImageDecoder* jpeg = nullptr;  ///< It must keep its tables from one image to the next.
  ImageDecoder* png = nullptr;
  /// Room for one JPEG or PNG image. Tight's are at most `largest_tight_image`.
  MutableBytes image_buffer{};
  std::span<Pixel> cursor_buffer{};
  /// For colour maps of more than the 256 entries that a session has room for.
  std::span<Pixel> colour_map{};
  /// The specification gives a format of depth 25 to 32 four-byte ZRLE pixels, but TigerVNC,
  /// LibVNCServer and QEMU send three where the colours fit. This follows the text instead.
  bool zrle_by_depth = false;
};

inline constexpr std::size_t largest_tight_image = (1U << 22) - 1;

}  // namespace proto::rfb
