#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "proto/picture.hpp"
#include "proto/wire/bytes.hpp"

class ISVCEncoder;

namespace deskproto::codecs {

/// Constrained Baseline H.264 for screen content. Use it from one thread at a time.
class H264Encoder {
 public:
  /// A `bitrate_kbps` of 0 suits the size. Throws `Failure` unless `supports(size)`.
  H264Encoder(proto::Size size, int framerate, int bitrate_kbps = 0);

  static bool supports(proto::Size size);

  proto::Size size() const { return size_; }
  /// What a decoder gives back: odd sides grow by one pixel, a copy of the edge.
  proto::Size coded_size() const { return coded_size_; }

  /// One frame in Annex B form, valid until the next call. No frame is ever skipped. A key frame
  /// starts with its parameter sets, and the first frame always is one. Throws `Failure`.
  proto::Bytes encode(proto::PictureView picture, bool key_frame);
  /// Whether the last frame was a key frame. A change of scene makes one unasked.
  bool was_key_frame() const { return was_key_frame_; }

 private:
  struct Closer {
    void operator()(ISVCEncoder* encoder) const;
  };

  proto::Size size_;
  proto::Size coded_size_;
  int framerate_;
  std::unique_ptr<ISVCEncoder, Closer> encoder_;
  std::vector<std::uint8_t> planes_;
  std::vector<std::uint8_t> output_;
  long long frames_ = 0;
  bool was_key_frame_ = false;
};

}  // namespace deskproto::codecs
