#pragma once

#include <array>
#include <memory>
#include <optional>
#include <random>
#include <vector>

#include "conformance/engine/peer.hpp"
#include "conformance/pixels/picture.hpp"
#include "proto/rfb/messages/rectangles.hpp"
#include "proto/rfb/pixel_codec.hpp"
#include "proto/rfb/preferences.hpp"

namespace deskproto::rfb::streams {

using proto::Pixel;
using proto::Point;
using proto::Rect;
using proto::Size;
using proto::rfb::Encoding;
using Palette = std::vector<Pixel>;

/// Bytes that are being put together. Numbers are big-endian.
struct Data {
  Data& put8(int value) {
    bytes.push_back(static_cast<std::uint8_t>(value));
    return *this;
  }
  Data& put16(int value) { return put8(value >> 8).put8(value); }
  Data& put32(std::int64_t value) {
    return put16(static_cast<int>(value >> 16 & 0xFFFF)).put16(static_cast<int>(value & 0xFFFF));
  }
  Data& add(proto::Bytes more) {
    bytes.insert(bytes.end(), more.begin(), more.end());
    return *this;
  }
  int size() const { return static_cast<int>(bytes.size()); }

  std::vector<std::uint8_t> bytes;
};

/// Where a painter's updates go: to a viewer, or into a file.
class Outlet {
 public:
  /// Returns once an update may be sent, with the format for it.
  virtual proto::rfb::PixelFormat await_turn() = 0;
  /// `before` has whole messages, which go first.
  virtual void send_update(proto::Bytes before, std::uint16_t rectangles, proto::Bytes body) = 0;
  virtual const proto::rfb::Preferences& preferences() const = 0;

 protected:
  ~Outlet() = default;
};

/// Writes updates byte by byte, and keeps the picture that they must give. It has one connection's
/// zlib streams. The library's encoders are no use here, since they choose for themselves.
class Painter {
 public:
  enum class Spelling { pixel, compact, tight };
  /// Tight's four come first.
  enum ZlibStream : std::size_t { zlib_stream = 4, zrle_stream, zlib_stream_count };

  Painter(Outlet& outlet, Size size);
  ~Painter();

  const pixels::Picture& picture() const { return picture_; }
  Rect bounds() const { return picture_.bounds(); }
  bool lists(Encoding encoding) const { return outlet_.preferences().allows(encoding); }
  bool may_use_jpeg();
  /// That of the present update, which this begins if none is under way.
  const proto::rfb::PixelFormat& format();
  /// That of the last one.
  const proto::rfb::PixelFormat& last_format() const { return format_; }

  /// The same seed gives the same choices on every machine.
  void seed(std::uint32_t value) { random_.seed(value); }
  int below(int limit) { return static_cast<int>(random_() % static_cast<unsigned>(limit)); }
  Pixel any_colour() { return random_() & proto::rgb_mask; }
  Palette palette(int size);

  /// Writes a rectangle's header, and gives the update for its data to be added.
  Data& rectangle(Rect area, Encoding encoding);
  /// For a rectangle that the library can write whole.
  template <class M>
  void add(const M& message) {
    format();
    ++rectangles_;
    update_.add(engine::bytes_of(message));
  }
  /// `claimed` takes the place of the true count of rectangles.
  void end_update(std::optional<std::uint16_t> claimed = {});
  bool within_update() const { return within_update_; }

  void put(Data& data, Pixel colour, Spelling spelling = Spelling::pixel);
  /// The nearest colour that the format has.
  Pixel shown(Pixel colour);
  /// The next part of a zlib stream, which ends on a byte. Level 0 stores.
  std::vector<std::uint8_t> deflate(std::size_t stream, const Data& plain, int level = 6);
  void reset_stream(std::size_t stream);
  /// Has the next update follow a colour map in another order, in so many messages.
  void shuffle_colour_map(int messages);

  // These only change the expected picture.
  void expect(Rect area, Pixel colour) { fill(picture_.view().crop(area), shown(colour)); }
  void expect(proto::PictureView part, Point at);
  void expect_size(Size size) { picture_ = pixels::Picture{size}; }

 private:
  struct Deflater;

  Outlet& outlet_;
  pixels::Picture picture_;
  std::mt19937 random_;
  proto::rfb::PixelFormat format_;
  std::array<proto::rfb::PixelCodec, 3> codecs_;  ///< By `Spelling`.
  std::array<std::unique_ptr<Deflater>, zlib_stream_count> streams_;
  Data update_;
  std::uint16_t rectangles_ = 0;
  bool within_update_ = false;
  /// With a colour map, an index is an `rgb332` pixel with these bits flipped.
  std::uint32_t map_key_ = 0;
  int map_messages_owed_ = 0;
};

}  // namespace deskproto::rfb::streams
