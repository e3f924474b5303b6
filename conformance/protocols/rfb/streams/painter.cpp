#include "conformance/protocols/rfb/streams/painter.hpp"

#include <zlib.h>

#include <algorithm>

#include "proto/rfb/messages/server.hpp"

namespace deskproto::rfb::streams {

using namespace proto::rfb;

struct Painter::Deflater : z_stream {
  Deflater() : z_stream{} { deflateInit(this, Z_DEFAULT_COMPRESSION); }
  Deflater(const Deflater&) = delete;
  Deflater& operator=(const Deflater&) = delete;
  ~Deflater() { deflateEnd(this); }
};

Painter::Painter(Outlet& outlet, Size size) : outlet_{outlet}, picture_{size} {}
Painter::~Painter() = default;

const PixelFormat& Painter::format() {
  if (within_update_) return format_;
  const PixelFormat next = outlet_.await_turn();
  if (!next.true_colour && next != format_) map_messages_owed_ = std::max(map_messages_owed_, 1);
  format_ = next;
  const PixelCodec codec{format_};
  codecs_ = {codec, codec.compact(), codec.tight(format_.depth)};
  within_update_ = true;
  return format_;
}

bool Painter::may_use_jpeg() {
  return format().bits_per_pixel > 8 && format().true_colour &&
         outlet_.preferences().image_quality().has_value();
}

Palette Painter::palette(int size) {
  Palette colours(static_cast<std::size_t>(size));
  for (Pixel& colour : colours) colour = any_colour();
  return colours;
}

Data& Painter::rectangle(Rect area, Encoding encoding) {
  add(RectangleHeader{area, encoding});
  return update_;
}

void Painter::end_update(std::optional<std::uint16_t> claimed) {
  Data before;
  if (!format().true_colour && map_messages_owed_ > 0) {
    std::array<Colour, standard_colour_map.size()> map;
    for (std::size_t i = 0; i < map.size(); ++i) map[i ^ map_key_] = standard_colour_map[i];
    // The last part comes first.
    const std::size_t step = map.size() / static_cast<std::size_t>(map_messages_owed_);
    for (std::size_t end = map.size(); end > 0; end -= step) {
      before.add(engine::bytes_of(SetColourMapEntries{static_cast<std::uint16_t>(end - step),
                                                      std::span{map}.subspan(end - step, step)}));
    }
    map_messages_owed_ = 0;
  }
  within_update_ = false;
  const std::uint16_t count = std::exchange(rectangles_, 0);
  outlet_.send_update(before.bytes, claimed.value_or(count), std::exchange(update_, {}).bytes);
}

void Painter::shuffle_colour_map(int messages) {
  map_key_ = (map_key_ + 0x5B) % standard_colour_map.size();
  map_messages_owed_ = messages;
}

void Painter::put(Data& data, Pixel colour, Spelling spelling) {
  const bool is_mapped = !format().true_colour;
  const PixelCodec& codec = codecs_.at(static_cast<std::size_t>(spelling));
  data.bytes.resize(data.bytes.size() + codec.size());
  codec.store(&data.bytes.back() + 1 - codec.size(),
              codec.value(colour) ^ (is_mapped ? map_key_ : 0));
}

Pixel Painter::shown(Pixel colour) {
  const bool is_mapped = !format().true_colour;
  const std::uint32_t value = codecs_[0].value(colour);
  return is_mapped ? standard_colour_map.at(value).pixel() : codecs_[0].colour(value);
}

std::vector<std::uint8_t> Painter::deflate(std::size_t stream, const Data& plain, int level) {
  std::unique_ptr<Deflater>& zlib = streams_.at(stream);
  if (!zlib) zlib = std::make_unique<Deflater>();
  std::vector<std::uint8_t> out(plain.bytes.size() + plain.bytes.size() / 8 + 1024);
  zlib->next_out = out.data();
  zlib->avail_out = static_cast<uInt>(out.size());
  deflateParams(zlib.get(), level, Z_DEFAULT_STRATEGY);
  zlib->next_in = const_cast<Bytef*>(plain.bytes.data());
  zlib->avail_in = static_cast<uInt>(plain.bytes.size());
  ::deflate(zlib.get(), Z_SYNC_FLUSH);
  out.resize(out.size() - zlib->avail_out);
  return out;
}

void Painter::reset_stream(std::size_t stream) { streams_.at(stream).reset(); }

void Painter::expect(proto::PictureView part, Point at) {
  for (int y = 0; y < part.height(); ++y) {
    for (int x = 0; x < part.width(); ++x)
      picture_.view().at(at.x + x, at.y + y) = shown(part.at(x, y));
  }
}

}  // namespace deskproto::rfb::streams
