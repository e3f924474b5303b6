#include "tests/rig/sessions.hpp"

#include <stdexcept>
#include <utility>

#include "proto/adapters/isal.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/update_writer.hpp"
#include "tests/rig/codecs.hpp"

namespace deskproto::testing {

using namespace proto;
using namespace proto::rfb;

namespace {

/// Visits each event, and watches the time between visits for allocations.
template <class Range, class Visitor>
void drain(Range&& events, Visitor visit) {
  std::size_t expected = own_allocations();
  const auto check = [&] {
    if (own_allocations() != expected) throw std::logic_error{"the library allocated"};
  };
  for (const auto& event : events) {
    check();
    visit(event);
    expected = own_allocations();
  }
  check();
}

void digest(std::uint64_t& sum, const Event& event, const Canvas& canvas) {
  Rect area;
  if (const auto* drawn = std::get_if<Rectangle>(&event)) area = drawn->area;
  if (const auto* copied = std::get_if<CopyRect>(&event)) area = copied->area;
  const PictureView pixels = canvas.picture().crop(area);
  for (int y = 0; y < pixels.height(); ++y) {
    for (const Pixel pixel : pixels.row(y)) sum = (sum ^ (pixel & rgb_mask)) * 0x100'0000'01B3;
  }
}

template <class Session>
void move_output(Session& session, Buffer& output) {
  const Bytes pending = session.pending_output();
  output.insert(output.end(), pending.begin(), pending.end());
  session.consume_output(pending.size());
}

Buffer server_init(Size size, const PixelFormat& format) {
  const ServerInit message{size, format};
  Buffer bytes(wire::size_of(message));
  static_cast<void>(wire::serialise(message, bytes));
  return bytes;
}

}  // namespace

std::span<const Encoding> all_encodings() {
  static constexpr auto list = [] {
    std::array<Encoding, known_encodings.size()> encodings{};
    for (std::size_t i = 0; i < encodings.size(); ++i) encodings[i] = known_encodings[i].encoding;
    return encodings;
  }();
  return list;
}

DesCipher& des() {
  static CountedDes cipher;
  return cipher;
}

Encoders& encoders(Deflation deflation) {
  static adapters::ZlibDeflater zlib;
  static adapters::IsalDeflater isal;
  static CountedEncoder<adapters::TurboJpegEncoder> jpeg;
  static CountedEncoder<adapters::PngEncoder> png;
  static Encoders with_zlib{&zlib, &jpeg, &png, {}, /*tight_gradient=*/true};
  static Encoders with_isal{&isal, &jpeg, &png};
  return deflation == Deflation::zlib ? with_zlib : with_isal;
}

std::string rectangle(Rect area, Encoding encoding) {
  return hex_number(area.x, 2) + hex_number(area.y, 2) + hex_number(area.width, 2) +
         hex_number(area.height, 2) + hex_number(static_cast<int>(encoding), 4);
}

struct Canvas::Codecs {
  adapters::ZlibInflater inflater;
  CountedDecoder<adapters::TurboJpegDecoder> jpeg;
  CountedDecoder<adapters::PngDecoder> png;
};

Canvas::Canvas(std::size_t image_bytes)
    : codecs_{std::make_unique_for_overwrite<Codecs>()}, image_(image_bytes), cursor_(32 * 32) {}

Canvas::~Canvas() = default;

Decoders Canvas::decoders() {
  return {&codecs_->inflater, &codecs_->jpeg, &codecs_->png, image_, cursor_};
}

MutablePictureView Canvas::resize(Size size) {
  if (size.empty() || size.area() > most_pixels) size = {1, 1};
  // A new vector has no spare capacity, so a sanitizer sees a write past the picture.
  if (size != size_) pixels_ = std::vector<Pixel>(size.area());
  size_ = size;
  return {pixels_.data(), size_};
}

Viewer::Viewer(ClientConfig config, Canvas* canvas) : canvas_{canvas} {
  if (canvas != nullptr) config.decoders = canvas->decoders();
  client_ = std::make_unique<Client>(config);
}

void Viewer::feed(Bytes bytes) {
  drain(client_->receive(bytes), [&](const Event& event) {
    transcripts[static_cast<std::size_t>(Side::server)].add(event, client_->violation());
    if (on_event) on_event(event);
    flush();
    if (canvas_ == nullptr) return;
    digest(drawn, event, *canvas_);
    client_->set_framebuffer(canvas_->resize(client_->conversation().size()));
  });
  flush();
}

void Viewer::pass_tls() {
  if (client_->conversation().stage() == Stage::tls_handshake) client_->tls_established();
  flush();
}

Viewer& Viewer::join(Size size, const PixelFormat& format) {
  feed("'RFB 003.008\n' 01 01 00000000");
  feed(server_init(size, format));
  static_cast<Record&>(*this) = {};
  return *this;
}

void Viewer::flush() { move_output(*client_, output); }

Host::Host(ServerConfig config, Canvas* canvas) {
  if (canvas != nullptr) config.inflater = canvas->decoders().inflater;
  server_ = std::make_unique<Server>(config);
  flush();
}

void Host::feed(Bytes bytes) {
  drain(server_->receive(bytes), [&](const Event& event) {
    transcripts[static_cast<std::size_t>(Side::client)].add(event, server_->violation());
    if (on_event) on_event(event);
    flush();
  });
  flush();
}

void Host::pass_tls() {
  if (server_->conversation().stage() == Stage::tls_handshake) server_->tls_established();
  flush();
}

Host& Host::join() {
  feed("'RFB 003.008\n' 01 01");
  static_cast<Record&>(*this) = {};
  return *this;
}

Result<void> Host::announce() {
  static constexpr std::array codecs{replit_audio::Codec::opus_webm, replit_audio::Codec::mp3};
  flush();
  const UpdateSettings settings = server_->update_settings();
  const EncodingSet owed = server_->owed_announcements();
  std::array<std::uint8_t, 2048> buffer{};
  UpdateWriter writer{settings, encoders(), buffer};
  for (const Encoding encoding : all_encodings()) {
    if ((owed & announced_by_rectangle).contains(encoding)) writer.add(Announcement{encoding});
  }
  if (owed.contains(Encoding::replit_audio)) writer.add(ReplitAudioAnnouncement{{0, codecs}});
  if (settings.preferences.allows(Encoding::extended_desktop_size)) {
    const std::array screens{Screen{0, Rect::of(settings.size)}};
    writer.add(ExtendedDesktopSize{.size = settings.size, .screens = screens});
  }
  const Result<Update> update = writer.finish();
  const Result<void> status = update ? server_->commit(*update) : update.error();
  if (status) output.insert(output.end(), update->bytes.begin(), update->bytes.end());
  return status;
}

void Host::flush() { move_output(*server_, output); }

Watcher::Watcher(Canvas* canvas, const Limits& limits)
    : canvas_{canvas},
      observer_{std::make_unique<Observer>(
          ObserverConfig{canvas != nullptr ? canvas->decoders() : Decoders{}, limits})} {}

void Watcher::feed(Side side, Bytes bytes) {
  drain(observer_->receive(side, bytes), [&](const Observation& seen) {
    transcripts[static_cast<std::size_t>(seen.from)].add(seen.event, seen.violation);
    if (on_event) on_event(seen.event);
    if (canvas_ == nullptr || seen.from == Side::client) return;
    digest(drawn, seen.event, *canvas_);
    observer_->set_framebuffer(canvas_->resize(observer_->conversation().size()));
  });
}

Watcher& Watcher::join(Size size, const PixelFormat& format) {
  feed(Side::client, "'RFB 003.008\n' 01 01");
  feed(Side::server, "'RFB 003.008\n' 01 01 00000000");
  feed(Side::server, server_init(size, format));
  static_cast<Record&>(*this) = {};
  return *this;
}

void converse(Viewer& viewer, Host& host) {
  viewer.flush();
  host.flush();
  while (!viewer.output.empty() || !host.output.empty()) {
    viewer.feed(std::exchange(host.output, {}));
    viewer.pass_tls();
    host.pass_tls();
    host.feed(std::exchange(viewer.output, {}));
  }
}

}  // namespace deskproto::testing
