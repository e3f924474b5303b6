#include "reference_server/protocols/rdp/graphics_batch.hpp"

#include <algorithm>
#include <exception>
#include <utility>

#include "reference_server/protocols/rdp/photo_finder.hpp"
#include "support/failure.hpp"

namespace deskproto::server::rdp {
namespace {

using namespace proto::rdp::graphics;
using proto::Rect;

/// Its message fits one segment of the compressor.
constexpr proto::Size largest_tile{256, 62};

/// Appends what `write(MutableBytes)` writes into so much room.
void append(std::vector<std::uint8_t>& to, std::size_t room, auto write) {
  const std::size_t start = to.size();
  to.resize(start + room);
  const proto::Result<proto::MutableBytes> written = write(proto::MutableBytes{to}.subspan(start));
  if (!written) throw Failure{explain(written.error())};
  to.resize(start + written->size());
}

proto::Bytes serialised(std::vector<std::uint8_t>& buffer, const auto& message) {
  buffer.clear();
  append(buffer, proto::wire::size_of(message),
         [&](proto::MutableBytes room) { return proto::wire::serialise(message, room); });
  return buffer;
}

}  // namespace

bool GraphicsBatch::receive(proto::Bytes bytes, Link& link) {
  bool starts = false;
  while (!bytes.empty() && !link.closing()) {
    const auto message = session_.receive(bytes);
    // An acknowledgement may cross a fresh start on its way.
    if (!message && message.error().cause == proto::Cause::out_of_order) break;
    if (!message) {
      link.reject(explain(message.error()));
      break;
    }
    cache_reply_owed_ |= std::holds_alternative<CacheImportOffer>(*message);
    if (const auto* offer = std::get_if<CapsAdvertise>(&*message)) {
      wished_ = offer->best();
      starts = true;
      if (!wished_) link.fail("the client lists no known version of the graphics pipeline");
    }
    bytes = bytes.subspan(message.size());
  }
  return starts;
}

bool GraphicsBatch::has_room() const {
  // Small frames may fill a long round trip. Large ones would only queue.
  constexpr std::uint32_t frames_of_any_size = 3;
  constexpr std::size_t most_bytes = 64 * 1024;
  const std::uint32_t count = session_.conversation().frames_in_flight();
  if (wished_ || count < frames_of_any_size) return true;
  if (count >= most_frames_in_flight) return false;
  std::size_t bytes = 0;
  for (std::uint32_t age = 0; age < count; ++age)
    bytes += frame_bytes_[(frame_number_ - age) % most_frames_in_flight];
  return bytes < most_bytes;
}

void GraphicsBatch::say(std::vector<std::uint8_t>& to, const auto& message) {
  append(to, proto::wire::size_of(message),
         [&](proto::MutableBytes room) { return session_.send(message, room); });
}

void GraphicsBatch::plan(std::shared_ptr<const screen::Frame> frame) {
  frame_ = std::move(frame);
  opening_.clear();
  closing_.clear();
  if (const auto wished = std::exchange(wished_, std::nullopt)) {
    say(opening_, CapsConfirm{*wished});
    surface_size_ = {};
  }
  if (std::exchange(cache_reply_owed_, false)) say(opening_, CacheImportReply{});
  if (frame_->pixels.size() != surface_size_) open_surface(frame_->pixels.size());
  say(opening_, StartFrame{++frame_number_});
  repair.for_each_copy([&](Rect area, proto::Point source) {
    say(opening_,
        SurfaceToSurface{.source = Rect::of(area.size(), source), .destination = area.origin()});
  });
  say(closing_, EndFrame{frame_number_});
}

void GraphicsBatch::open_surface(proto::Size size) {
  if (!surface_size_.empty()) say(opening_, DeleteSurface{});
  surface_size_ = size;
  say(opening_, ResetGraphics{static_cast<std::uint32_t>(size.width),
                              static_cast<std::uint32_t>(size.height)});
  say(opening_, CreateSurface{.size = size});
  say(opening_, MapSurfaceToOutput{});
  encoder_.reset();
  takes_video_ = session_.conversation().capabilities()->takes_h264() &&
                 codecs::H264Encoder::supports(size) && codecs::H264Encoder::available();
}

void GraphicsBatch::run() try {
  const std::shared_ptr<const screen::Frame> frame = std::move(frame_);
  const proto::PictureView screen = frame->pixels;
  output_.clear();
  ends_.clear();
  taken_ = 0;
  add(opening_, true);
  lossy = takes_video_ ? find_photos(screen, repair.changed, quantiser.has_value()) : Damage::Set{};
  if (!lossy.empty()) add_video(screen);
  ((repair.changed - lossy) | repair.exact).for_each([&](Rect part) {
    for_each_tile(part, largest_tile, [&](Rect tile) { add_exact(screen.crop(tile), tile); });
  });
  add(closing_, true);
} catch (const std::exception& failure) {
  // Even a lack of memory is final: the compressor has seen what the client never will.
  failure_ = failure.what();
}

void GraphicsBatch::add_video(proto::PictureView screen) {
  using Encoder = codecs::H264Encoder;
  if (std::exchange(encoder_has_quantiser_, quantiser.has_value()) != quantiser.has_value() ||
      !encoder_) {
    quantiser ? encoder_.emplace(screen.size(), framerate_, Encoder::Quantiser{*quantiser},
                                 Encoder::Patches{})
              : encoder_.emplace(screen.size(), framerate_, bitrate_kbps_, Encoder::Patches{});
  }
  if (quantiser) encoder_->set_quantiser({*quantiser});
  std::vector<Rect> patches;
  std::vector<Avc420::Area> areas;
  lossy.for_each([&](Rect area) {
    patches.push_back(area);
    areas.push_back({area});
  });
  const proto::Bytes video =
      serialised(data_, Avc420{areas, encoder_->encode_patches(screen, patches)});
  add(serialised(message_, WireToSurface{0, Codec::avc420, screen.bounds(), video}), false);
}

void GraphicsBatch::add_exact(proto::PictureView tile, Rect area) {
  data_.resize(area.size().area() * 4);
  std::uint8_t* out = data_.data();
  for (int y = 0; y < tile.height(); ++y) {
    for (const proto::Pixel pixel : tile.row(y)) {
      proto::wire::u32le.store(out, pixel | ~proto::rgb_mask);
      out += 4;
    }
  }
  add(serialised(message_, WireToSurface{0, Codec::uncompressed, area, data_}), true);
}

void GraphicsBatch::add(proto::Bytes messages, bool search) {
  append(output_, Compressor::room_for(messages.size()),
         [&](proto::MutableBytes room) { return compressor_.compress(messages, room, search); });
  ends_.push_back(output_.size());
}

void GraphicsBatch::send_part(Link& link) {
  if (!failure_.empty()) return link.fail("cannot encode a frame: " + failure_);
  frame_bytes_[frame_number_ % most_frames_in_flight] = output_.size();
  const std::size_t start = taken_ == 0 ? 0 : ends_[taken_ - 1];
  link.send_on(proto::rdp::graphics::channel_name,
               proto::Bytes{output_}.subspan(start, ends_[taken_++] - start));
}

}  // namespace deskproto::server::rdp
