#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "proto/picture.hpp"
#include "proto/wire/bytes.hpp"

class ISVCEncoder;
struct Source_Picture_s;  // NOLINT(readability-identifier-naming): the name is OpenH264's.

namespace deskproto::server::codecs {

/// Constrained Baseline H.264 for screen content. Use it from one thread at a time.
class H264Encoder {
 public:
  /// H.264's quantisation parameter, from 0 to 51. Six more is twice as coarse.
  struct Quantiser {
    int value = 0;
  };

  /// Marks an encoder for `encode_patches`.
  struct Patches {};

  /// A `bitrate_kbps` of 0 suits the size. All throw `Failure` unless `supports(size)`.
  H264Encoder(proto::Size size, int framerate, int bitrate_kbps = 0);
  /// For a caller that controls the rate itself, with `set_quantiser`.
  H264Encoder(proto::Size size, int framerate, Quantiser quantiser);
  /// Its frames are whole macroblocks, in BT.709 at full range, as RDP has them.
  H264Encoder(proto::Size size, int framerate, int bitrate_kbps, Patches tag);
  H264Encoder(proto::Size size, int framerate, Quantiser quantiser, Patches tag);

  /// False in a build without H.264, and with the stub that some systems install for OpenH264. A
  /// stub is logged once.
  static bool available();
  /// Why it is not available, and the cure.
  static std::string absence();
  static bool supports(proto::Size size);
  /// `chosen_kbps`, unless that is 0. Then about 8 Mbit/s for 1920x1080 at 30 frames a second, and
  /// a third more at 60.
  static int suitable_kbps(proto::Size size, int framerate, int chosen_kbps = 0);

  proto::Size size() const { return size_; }
  /// What a decoder gives back: odd sides grow by one pixel, a copy of the edge.
  proto::Size coded_size() const { return coded_size_; }

  /// For the frames that follow, of an encoder that was made with one. Throws `Failure`.
  void set_quantiser(Quantiser quantiser);

  /// One frame in Annex B form, valid until the next call. No frame is ever skipped. A key frame
  /// starts with its parameter sets, and the first frame always is one. Throws `Failure`.
  proto::Bytes encode(proto::PictureView picture, bool key_frame);
  /// The same, for a frame that differs from the last only in `areas`, whose edges must be even.
  proto::Bytes encode_patches(proto::PictureView picture, std::span<const proto::Rect> areas);
  /// Whether the last frame was a key frame. A change of scene makes one unasked.
  bool was_key_frame() const { return was_key_frame_; }

 private:
  struct Closer {
    void operator()(ISVCEncoder* encoder) const;
  };

  H264Encoder(proto::Size size, int framerate, int bitrate_kbps, std::optional<Quantiser> quantiser,
              bool patches = false);
  Source_Picture_s next_source(proto::Size size);
  proto::Bytes encode(const Source_Picture_s& source);

  proto::Size size_;
  proto::Size coded_size_;
  int framerate_;
  std::unique_ptr<ISVCEncoder, Closer> encoder_;
  std::vector<std::uint8_t> planes_;
  std::vector<std::uint8_t> output_;
  long long frames_ = 0;
  bool was_key_frame_ = false;
};

}  // namespace deskproto::server::codecs
