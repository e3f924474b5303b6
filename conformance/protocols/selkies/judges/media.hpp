#pragma once

#include <map>
#include <memory>
#include <vector>

#include "conformance/pixels/budget.hpp"
#include "conformance/pixels/h264_decoder.hpp"
#include "conformance/pixels/picture.hpp"
#include "conformance/sound/decoder.hpp"

namespace proto::selkies::upstream {
struct H264Stripe;
}

namespace deskproto::selkies {

struct SelkiesMessage;

/// What a Selkies client would show.
class SelkiesCanvas {
 public:
  /// Takes any message. Throws `Fault` for a stripe that cannot be drawn, and
  /// `Unsupported` for one that is beyond this program.
  void add(const SelkiesMessage& message);

  /// What the server announced or, failing that, as far as the stripes reach.
  proto::Size size() const { return announced_.empty() ? pixels_.size() : announced_; }
  proto::Size announced() const { return announced_; }
  /// Of the stripes that count towards `whole`.
  proto::Size reach() const;
  /// `target` must have `size()`.
  void copy_to(proto::MutablePictureView target) const;

  /// Whether JPEG stripes and key frames have covered every row since `forget`.
  bool whole() const;
  void forget() { fresh_widths_.assign(fresh_widths_.size(), 0); }

  std::size_t stripes() const { return stripes_; }
  /// Those whose image had to be scaled to its place.
  std::size_t stretched() const { return stretched_; }

 private:
  struct Stream {
    proto::Size size;
    pixels::H264Decoder decoder;
  };

  void grow(proto::Size size);
  void draw(const pixels::Picture& stripe, proto::Rect place, bool fresh);
  void draw_video(const proto::selkies::upstream::H264Stripe& stripe);

  proto::Size announced_;
  pixels::Picture pixels_;         ///< Never smaller than `announced_`.
  std::vector<int> fresh_widths_;  ///< For each row.
  std::map<int, Stream> streams_;  ///< By their first row.
  std::size_t stripes_ = 0;
  std::size_t stretched_ = 0;
  pixels::PixelBudget budget_;
};

/// A Selkies session's Opus packets, decoded and joined end to end.
class SelkiesSound {
 public:
  /// Takes any message. Throws `Fault` for a packet that does not decode.
  void add(const SelkiesMessage& message);

  const sound::Sound& sound() const { return sound_; }
  std::size_t packets() const { return packets_; }
  void discard_samples() { sound_.samples.clear(); }

 private:
  std::shared_ptr<sound::Decoder> decoder_;
  sound::Sound sound_{2, 48000};
  std::size_t packets_ = 0;
};

}  // namespace deskproto::selkies
