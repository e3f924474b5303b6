#pragma once

#include <cstddef>
#include <span>

#include "proto/codecs.hpp"
#include "proto/rfb/encoding.hpp"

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

  /// What is missing to draw all that a server may send to a client that lists `encoding`.
  constexpr Error fault_for(Encoding encoding) const noexcept {
    const bool is_quality = quality_level.of(encoding) >= 0 || fine_quality_level.of(encoding) >= 0;
    const auto lacks = [&](std::string_view what) {
      return Error{Cause::unsupported, is_quality ? "A JPEG quality" : name_of(encoding), what};
    };
    if (EncodingSet{Encoding::zrle, Encoding::zlib, Encoding::tight}.contains(encoding) &&
        inflater == nullptr) {
      return lacks("no inflater was given");
    }
    const bool needs_jpeg = is_quality || encoding == Encoding::jpeg;
    if (needs_jpeg && jpeg == nullptr) return lacks("no JPEG decoder was given");
    if (encoding == Encoding::tight_png && png == nullptr) return lacks("no PNG decoder was given");
    const bool needs_room = needs_jpeg || encoding == Encoding::tight_png;
    return needs_room && image_buffer.empty() ? lacks("no image buffer was given") : Error{};
  }
};

inline constexpr std::size_t largest_tight_image = (1U << 22) - 1;

}  // namespace proto::rfb
