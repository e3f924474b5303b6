#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "reference_server/codecs/h264_encoder.hpp"
#include "reference_server/protocols/selkies/stripes.hpp"
#include "reference_server/screen/frame.hpp"
#include "support/event_loop.hpp"

namespace deskproto::server::selkies {

enum class Codec { jpeg, h264 };

inline Codec usual_codec() { return codecs::H264Encoder::available() ? Codec::h264 : Codec::jpeg; }

/// The size at which `screen` is streamed: no taller than `height`, unless that is 0, and within
/// the codec's limits. Scaling keeps the aspect, and rounds both sides down to even.
proto::Size stream_size(proto::Size screen, int height, Codec codec);

/// About the most that one viewer's stream takes. OpenH264 keeps many planes and tables.
constexpr std::size_t memory_to_encode(proto::Size size, Codec codec) {
  return size.area() * (codec == Codec::h264 ? 32 : 8);
}

/// RTP has no way to say that a picture is smaller than it was coded, so odd sides are cut.
constexpr proto::Size even_part(proto::Size size) { return {size.width & ~1, size.height & ~1}; }

struct Job {
  std::shared_ptr<const screen::Frame> frame;
  Codec codec = Codec::jpeg;
  proto::Size size;
  std::vector<Slice> slices;  ///< For JPEG.
  bool key_frame = false;
  int framerate = 0;
  int bitrate_kbps = 0;
  std::optional<int> quantiser;  ///< For H.264, in place of the bit rate.
  bool for_rtp = false;          ///< Only the `even_part` is then coded.
  Clock::time_point captured;
};

struct EncodedFrame {
  struct Part {
    proto::Rect area;  ///< For H.264, as coded: odd sides grow by one.
    std::size_t offset = 0;
    std::size_t size = 0;
  };

  Codec codec = Codec::jpeg;
  bool key_frame = false;
  Clock::time_point captured;
  std::vector<Part> parts;
  std::vector<std::uint8_t> bytes;
  std::string failure;  ///< Empty on success.

  proto::Bytes bytes_of(const Part& part) const {
    return proto::Bytes{bytes}.subspan(part.offset, part.size);
  }
};

/// The last JPEG of each stripe, so that viewers of the same frame share the work. A thread holds
/// an entry's mutex while it fills or reads it.
class StripeCache {
 public:
  struct Entry {
    std::mutex mutex;
    std::uint64_t frame_number = 0;
    proto::Rect area;
    std::uint8_t quality = 0;
    std::vector<std::uint8_t> jpeg;
  };

  Entry& at(std::size_t stripe) { return entries_[stripe % entries_.size()]; }

 private:
  std::array<Entry, 256> entries_;
};

/// Turns one stream's jobs into frames. Use it from one thread at a time.
class Encoder {
 public:
  void encode(const Job& job, StripeCache& cache, EncodedFrame& result);

 private:
  void encode_video(const Job& job, EncodedFrame& result);
  void encode_stripes(const Job& job, StripeCache& cache, EncodedFrame& result);
  proto::PictureView scaled(const Job& job);

  std::optional<codecs::H264Encoder> h264_;
  int h264_framerate_ = 0;
  bool h264_takes_quantiser_ = false;
  std::vector<proto::Pixel> scaled_;
  std::vector<std::uint8_t> scratch_;
};

}  // namespace deskproto::server::selkies
