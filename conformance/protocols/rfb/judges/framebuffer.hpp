#pragma once

#include <list>
#include <string>
#include <vector>

#include "conformance/pixels/h264_decoder.hpp"
#include "conformance/pixels/untouched.hpp"
#include "proto/rfb/messages/rectangles.hpp"

namespace deskproto::rfb {

/// The framebuffer of an RFB session, and the H.264 decoding that a session leaves to its user.
class Framebuffer {
 public:
  /// Keeps the pixels that the old size and the new one share.
  void resize(proto::Size size);
  proto::MutablePictureView view() { return {pixels_.data(), size_}; }

  /// Takes each piece of a rectangle. False if the whole of it does not decode.
  bool draw(const proto::rfb::H264Rectangle& rectangle);

  /// Throws `Failure`.
  void write_png(const std::string& path) { write_png(view(), path); }
  static void write_png(proto::PictureView picture, const std::string& path);

 private:
  struct VideoContext {
    proto::Rect area;
    pixels::H264Decoder decoder;
  };

  proto::Size size_;
  pixels::Zeroed<proto::Pixel> pixels_;
  std::vector<std::uint8_t> frames_;
  std::list<VideoContext> contexts_;  ///< The most recently used first.
};

}  // namespace deskproto::rfb
