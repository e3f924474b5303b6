#include "conformance/protocols/selkies/judges/media.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <utility>

#include "conformance/errors.hpp"
#include "conformance/protocols/selkies/judges/message.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "support/explain.hpp"

namespace deskproto::selkies {
namespace {

using pixels::Picture;

void require_room(proto::Size size, pixels::PixelBudget& budget) {
  constexpr std::size_t most_pixels = 8192 * 8192;
  if (size.area() <= most_pixels) {
    if (budget.spend(size)) return;
    throw Unsupported{pixels::PixelBudget::overrun};
  }
  throw Unsupported{fmt::format("a picture of {}x{} has more pixels than the limit of {}",
                                size.width, size.height, most_pixels)};
}

Picture decode_jpeg(proto::Bytes jpeg, std::uint32_t y, pixels::PixelBudget& budget) {
  budget.earn(jpeg.size());
  const std::unique_ptr<void, int (*)(tjhandle)> reader{tjInitDecompress(), tjDestroy};
  proto::Size size;
  int sampling = 0;
  int colour_space = 0;
  if (tjDecompressHeader3(reader.get(), jpeg.data(), jpeg.size(), &size.width, &size.height,
                          &sampling, &colour_space) == 0 &&
      !size.empty()) {
    require_room(size, budget);
    Picture picture{size};
    if (proto::adapters::TurboJpegDecoder{}.decode(jpeg, picture.view())) return picture;
  }
  throw Fault{"a JPEG image in each stripe",
              fmt::format("{} bytes at row {} that do not decode", jpeg.size(), y)};
}

/// Whether the stream's parameters name a profile above High, such as one with full colour.
bool is_beyond_openh264(proto::Bytes stream) {
  constexpr std::string_view start_code{"\0\0\1", 3};
  const std::string_view text = proto::as_text(stream);
  for (std::size_t at = text.find(start_code); at < text.size() && at + 4 < text.size();
       at = text.find(start_code, at + 3)) {
    const unsigned profile = stream[at + 4];
    if ((stream[at + 3] & 0x1FU) == 7) return profile == 110 || profile == 122 || profile == 244;
  }
  return false;
}

void refuse_signalling(const SelkiesMessage& message) {
  if (!is_signalling(message.dialect)) return;
  throw Unsupported{
      "the picture and the sound went over WebRTC, encrypted; `deskproto dump` shows the rest"};
}

}  // namespace

void SelkiesCanvas::add(const SelkiesMessage& message) {
  refuse_signalling(message);
  if (!message.parsed() && message.name.ends_with("Stripe")) {
    throw Fault{"well-formed stripes", explain(message.error)};
  }
  if (const auto size = message.announced_size; size && *size != announced_) {
    grow(*size);
    announced_ = *size;
    // Upstream may announce a size after the first frames that have it.
    if (message.dialect == Dialect::document) forget();
  } else if (const auto* stripe = message.as<document::Stripe>()) {
    if (std::uint64_t{stripe->y} + stripe->height > static_cast<unsigned>(announced_.height)) {
      throw Fault{fmt::format("stripes within the announced {} rows", announced_.height),
                  fmt::format("one of {} rows from row {}", stripe->height, stripe->y)};
    }
    const Picture image = decode_jpeg(decoded(stripe->jpeg), stripe->y, budget_);
    const proto::Rect place{0, static_cast<int>(stripe->y), announced_.width,
                            static_cast<int>(stripe->height)};
    if (image.size() != place.size()) {
      require_room(place.size(), budget_);
      ++stretched_;
    }
    draw(image, place, true);
  } else if (const auto* still = message.as<upstream::JpegStripe>()) {
    const Picture image = decode_jpeg(still->jpeg, still->y, budget_);
    draw(image, proto::Rect::of(image.size(), {0, still->y}), true);
  } else if (const auto* video = message.as<upstream::H264Stripe>()) {
    draw_video(*video);
  } else if (message.is<upstream::PipelineResetting>()) {
    streams_.clear();
    // The stripes that follow may be those of a smaller screen.
    if (announced_.empty()) budget_ = std::exchange(*this, {}).budget_;
  }
}

void SelkiesCanvas::draw_video(const upstream::H264Stripe& stripe) {
  constexpr std::size_t most_streams = 256;
  const proto::Size size{stripe.width, stripe.height};
  budget_.earn(stripe.annex_b.size());
  require_room(size, budget_);
  if (stripe.key_frame()) {
    if (is_beyond_openh264(stripe.annex_b)) {
      throw Unsupported{"OpenH264 decodes only 8-bit 4:2:0; turn full colour off"};
    }
    // A client may join at any key frame, so each gets a decoder that has seen nothing else.
    streams_.erase(streams_.lower_bound(stripe.y), streams_.lower_bound(stripe.y + size.height));
    if (streams_.size() == most_streams) {
      throw Unsupported{fmt::format("there are over {} H.264 streams", most_streams)};
    }
    streams_[stripe.y].size = size;
  }
  const auto stream = streams_.find(stripe.y);
  const auto described = [&] {
    return fmt::format("frame {}, of {}x{} at row {},", stripe.frame_id, size.width, size.height,
                       stripe.y);
  };
  if (stream == streams_.end() || stream->second.size != size) {
    throw Fault{"a key frame at the start of each H.264 stream", described() + " with none before"};
  }
  Picture image{size};
  const bool valid = stream->second.decoder.decode(stripe.annex_b, image.view());
  // What the decoder draws is opaque, so even black is not zero.
  const bool drawn = image.view().at(0, 0) != 0;
  if (!valid || (stripe.key_frame() && !drawn)) {
    throw Fault{"H.264 of the stated size, with SPS and PPS in each key frame",
                described() + " which does not decode"};
  }
  if (drawn) draw(image, proto::Rect::of(size, {0, stripe.y}), stripe.key_frame());
}

void SelkiesCanvas::grow(proto::Size size) {
  const Picture& old = pixels_;
  size = {std::max(size.width, old.size().width), std::max(size.height, old.size().height)};
  if (size == old.size()) return;
  require_room(size, budget_);
  Picture grown{size};
  for (int y = 0; y < old.size().height; ++y) {
    std::ranges::copy(old.view().row(y), grown.view().row(y).begin());
  }
  pixels_ = std::move(grown);
  fresh_widths_.resize(static_cast<std::size_t>(size.height));
}

void SelkiesCanvas::draw(const Picture& stripe, proto::Rect place, bool fresh) {
  grow({place.right(), place.bottom()});
  const proto::PictureView from = stripe.view();
  const proto::MutablePictureView to = pixels_.view().crop(place);
  const auto scale = [](std::int64_t value, int times, int over) {
    return static_cast<int>(value * times / over);
  };
  for (int y = 0; y < to.height(); ++y) {
    const int row = scale(y, from.height(), to.height());
    if (from.width() == to.width()) {
      std::ranges::copy(from.row(row), to.row(y).begin());
    } else {
      for (int x = 0; x < to.width(); ++x) {
        to.at(x, y) = from.at(scale(x, from.width(), to.width()), row);
      }
    }
  }
  if (fresh) std::fill_n(fresh_widths_.begin() + place.y, place.height, place.width);
  ++stripes_;
}

proto::Size SelkiesCanvas::reach() const {
  proto::Size size;
  for (int rows = 0; const int width : fresh_widths_) {
    ++rows;
    if (width > 0) size = {std::max(size.width, width), rows};
  }
  return size;
}

bool SelkiesCanvas::whole() const {
  return !size().empty() &&
         std::all_of(fresh_widths_.begin(), fresh_widths_.begin() + size().height,
                     [&](int width) { return width >= size().width; });
}

void SelkiesCanvas::copy_to(proto::MutablePictureView target) const {
  for (int y = 0; y < target.height(); ++y) {
    std::copy_n(pixels_.view().row(y).begin(), target.width(), target.row(y).begin());
  }
}

void SelkiesSound::add(const SelkiesMessage& message) {
  refuse_signalling(message);
  std::vector<std::uint8_t> packet;
  if (const auto* text = message.as<document::Audio>()) {
    packet = decoded(text->opus);
  } else if (const auto* binary = message.as<upstream::Audio>()) {
    packet.assign(binary->opus.begin(), binary->opus.end());
  } else if (message.name == document::Audio::name) {
    throw Fault{"well-formed sound messages", explain(message.error)};
  } else {
    return;
  }
  // The document's own example is such a header.
  const std::string_view start = proto::as_text(packet);
  if (start.starts_with("OpusHead") || start.starts_with("OpusTags")) return;

  if (!decoder_) decoder_ = sound::make_opus_decoder(sound_.channels, sound_.rate);
  try {
    decoder_->feed(packet);
  } catch (const Failure& failure) {
    throw Fault{"one Opus packet in each sound message",
                fmt::format("{} bytes that do not decode: {}", packet.size(), failure.what())};
  }
  sound::append(sound_, decoder_->sound());
  decoder_->discard_samples();
  ++packets_;
}

}  // namespace deskproto::selkies
