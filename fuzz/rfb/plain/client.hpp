#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "fuzz/rfb/plain/decoders.hpp"
#include "proto/rfb/encoding.hpp"

namespace deskproto::fuzz::plain {

/// Reads what a server sends after ServerInit to a client that has listed one encoding.
class Client {
 public:
  /// `stream` must outlive this.
  Client(std::span<const std::uint8_t> stream, proto::rfb::Encoding listed,
         const proto::rfb::PixelFormat& format, Image screen);

  /// Reads to the end of the next rectangle. Throws `Stop` if there is none.
  void read_rectangle();

  const Image& screen() const { return screen_; }
  /// Present if the last rectangle was a cursor.
  const std::optional<Image>& cursor() const { return cursor_; }

 private:
  int read_u16() { return static_cast<int>(in_.number(2)); }
  proto::rfb::Encoding read_encoding();
  void read_message();
  void read_colour_map();
  void read_shape(proto::rfb::Encoding encoding, Area area);
  void read_pixels(proto::rfb::Encoding encoding, const Format& format, Image& image);

  Wire in_;
  proto::rfb::Encoding listed_;
  Format format_;
  Streams streams_;
  Image screen_;
  std::optional<Image> cursor_;
  int rectangles_left_ = 0;
};

}  // namespace deskproto::fuzz::plain
