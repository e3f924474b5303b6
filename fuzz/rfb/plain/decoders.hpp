#pragma once

// Slow decoders that follow the text of rfbproto and RFC 6143, as a check on the library's. They
// must share no decoding with it. Each fills an image of the rectangle's size, or throws `Stop`.

#include <array>
#include <cstdint>

#include "fuzz/rfb/plain/pixels.hpp"

namespace deskproto::fuzz::plain {

/// The zlib streams of a connection.
struct Streams {
  ZlibStream zlib;
  ZlibStream zrle;
  std::array<ZlibStream, 4> tight;
};

void read_raw(Reader& in, const Format& format, Image& image);
/// A coordinate takes two bytes in RRE, and one in CoRRE.
void read_rre(Reader& in, const Format& format, int coordinate_size, Image& image);
void read_hextile(Reader& in, const Format& format, Image& image);
void read_zlib(Wire& in, const Format& format, Streams& streams, Image& image);
void read_trle(Reader& in, const Format& format, Image& image);
void read_zrle(Wire& in, const Format& format, Streams& streams, Image& image);
void read_tight(Wire& in, const Format& format, Streams& streams, Image& image);
void read_tight_png(Wire& in, const Format& format, Streams& streams, Image& image);

/// These give premultiplied alpha.
void read_cursor(Reader& in, const Format& format, Image& image);
void read_x_cursor(Reader& in, Image& image);
void read_vmware_cursor(Reader& in, const Format& format, Image& image);

}  // namespace deskproto::fuzz::plain
