#include "fuzz/rfb/plain/client.hpp"

#include <utility>

namespace deskproto::fuzz::plain {

using proto::rfb::Encoding;

Client::Client(std::span<const std::uint8_t> stream, Encoding listed,
               const proto::rfb::PixelFormat& format, Image screen)
    : in_{stream}, listed_{listed}, format_{format}, screen_{std::move(screen)} {}

Encoding Client::read_encoding() { return Encoding{static_cast<std::int32_t>(in_.number(4))}; }

void Client::read_message() {
  if (in_.empty()) throw Stop{Verdict::accepted, "the stream ends between messages"};
  const std::uint8_t type = in_.byte();
  if (type > 1) throw Stop{Verdict::unjudged, "a message that draws nothing"};
  in_.byte();
  if (type == 1) return read_colour_map();
  rectangles_left_ = read_u16();
}

void Client::read_colour_map() {
  const std::size_t first = in_.number(2);
  const std::size_t end = first + in_.number(2);
  if (end > 256) throw Stop{Verdict::unjudged, "a colour map that the library has no room for"};
  format_.colour_map.resize(256);
  for (std::size_t i = first; i < end; ++i) {
    Argb colour = 0;
    for (int component = 0; component < 3; ++component) colour = colour << 8 | in_.number(2) >> 8;
    format_.colour_map[i] = colour;
  }
}

void Client::read_rectangle() {
  while (rectangles_left_ == 0) read_message();
  --rectangles_left_;
  cursor_.reset();
  const Area area{read_u16(), read_u16(), read_u16(), read_u16()};
  const Encoding encoding = read_encoding();
  if (encoding != Encoding::raw && encoding != listed_) refuse("an encoding that was not listed");
  if (encoding == Encoding::cursor || encoding == Encoding::x_cursor ||
      encoding == Encoding::cursor_with_alpha || encoding == Encoding::vmware_cursor) {
    return read_shape(encoding, area);
  }
  screen_.require_within(area);
  Image image{area.width, area.height};
  if (encoding == Encoding::copy_rect) {
    image = screen_.cut({read_u16(), read_u16(), area.width, area.height});
  } else {
    read_pixels(encoding, format_, image);
  }
  screen_.paste(image, area.x, area.y);
}

void Client::read_shape(Encoding encoding, Area area) {
  if (area.width > 1024 || area.height > 1024) refuse("a cursor past the default limit");
  Image& image = cursor_.emplace(area.width, area.height);
  switch (encoding) {
    case Encoding::cursor: return read_cursor(in_, format_, image);
    case Encoding::x_cursor: return read_x_cursor(in_, image);
    case Encoding::vmware_cursor: return read_vmware_cursor(in_, format_, image);
    default: return read_pixels(read_encoding(), Format::rgba(), image);
  }
}

void Client::read_pixels(Encoding encoding, const Format& format, Image& image) {
  switch (encoding) {
    case Encoding::raw: return read_raw(in_, format, image);
    case Encoding::rre: return read_rre(in_, format, 2, image);
    case Encoding::corre: return read_rre(in_, format, 1, image);
    case Encoding::hextile: return read_hextile(in_, format, image);
    case Encoding::zlib: return read_zlib(in_, format, streams_, image);
    case Encoding::tight: return read_tight(in_, format, streams_, image);
    case Encoding::tight_png: return read_tight_png(in_, format, streams_, image);
    case Encoding::trle: return read_trle(in_, format, image);
    case Encoding::zrle: return read_zrle(in_, format, streams_, image);
    case Encoding::jpeg: throw Stop{Verdict::unjudged, "a JPEG image"};
    default: refuse("an encoding that carries no pixels");
  }
}

}  // namespace deskproto::fuzz::plain
