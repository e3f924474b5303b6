// Uses every kind of session with nothing but the standard library, so that any compiler can be
// tried on it. It exits with 0 if a picture gets from a server to a client.

#include <array>
#include <proto/http.hpp>
#include <proto/rdp.hpp>
#include <proto/rdpsnd.hpp>
#include <proto/replit_audio.hpp>
#include <proto/rfb.hpp>
#include <proto/rfb/presenter.hpp>
#include <proto/rfb/viewer.hpp>
#include <proto/selkies.hpp>
#include <proto/version.hpp>
#include <proto/webrtc.hpp>
#include <proto/websocket.hpp>

using namespace proto;

static_assert(DESKPROTO_VERSION_NUMBER >= 100);
static_assert(StreamSession<rfb::Client> && StreamSession<rfb::Server>);
static_assert(StreamSession<rdp::Client> && StreamSession<rdp::Server>);
static_assert(StreamSession<websocket::Client> && StreamSession<websocket::Server>);
static_assert(StreamObserver<rfb::Observer> && StreamObserver<rdp::Observer> &&
              StreamObserver<websocket::Observer>);
static_assert(Sends<rfb::Client, rfb::KeyEvent> && !Sends<rfb::Server, rfb::KeyEvent>);
static_assert(Sends<rdp::Server, rdp::BitmapUpdate> && !Sends<rdp::Client, rdp::BitmapUpdate>);
static_assert(Sends<websocket::Client, websocket::Outgoing>);
static_assert(Sends<rdpsnd::Server, rdpsnd::Training> && !Sends<rdpsnd::Client, rdpsnd::Training>);
static_assert(Sends<selkies::vnrit::Client, selkies::vnrit::Scroll>);

namespace {

void deliver(StreamSession auto& to, Bytes bytes) {
  for ([[maybe_unused]] const auto& event : to.receive(bytes)) {
  }
}

/// One loop serves every protocol.
bool converse(StreamSession auto& client, StreamSession auto& server) {
  while (!client.pending_output().empty() || !server.pending_output().empty()) {
    deliver(server, client.pending_output());
    client.consume_output(client.pending_output().size());
    deliver(client, server.pending_output());
    server.consume_output(server.pending_output().size());
  }
  return !client.error() && !server.error();
}

bool picture_arrives(rfb::Encoding encoding) {
  constexpr Size size{40, 20};
  static rfb::Encoders encoders;
  static std::array<std::uint8_t, 8192> buffer;
  std::array<Pixel, size.area()> drawn{};
  std::array<Pixel, size.area()> seen{};
  for (std::size_t i = 0; i < drawn.size(); ++i) drawn[i] = i % 7 < 3 ? 0x10'2030 : 0xFF'8000;

  const std::array encodings{encoding};
  rfb::Client client{{.encodings = encodings}};
  rfb::Server server{{.security = rfb::unencrypted_security, .size = size}};
  client.set_framebuffer({seen.data(), size});
  if (!converse(client, server) || !client.request_update() || !converse(client, server)) {
    return false;
  }
  rfb::UpdateWriter writer{server.update_settings(), encoders, buffer};
  writer.add_pixels({drawn.data(), size});
  const Result<rfb::Update> update = writer.finish();
  if (update && server.commit(*update)) deliver(client, update->bytes);
  return seen == drawn;
}

bool layers_agree() {
  static constexpr Size size{40, 20};
  static struct Handler final : rfb::InputHandler, rfb::ViewHandler {
    using InputHandler::on_resize;
    MutablePictureView on_resize(Size /*size*/) override { return {seen.data(), size}; }
    std::array<Pixel, size.area()> seen{};
  } handler;
  static rfb::Encoders encoders;
  static std::array<std::uint8_t, 32 * 1024> buffer;
  std::array<std::uint8_t, 4 * size.area()> drawn{};
  drawn[0] = 0xFF;

  const rfb::DesktopState desktop{.pixels = {drawn.data(), size, rfb::rgbx}};
  rfb::Server server{{.security = rfb::unencrypted_security}};
  rfb::Client client{{}};
  rfb::Presenter<8> presenter{server, desktop, handler};
  rfb::Viewer viewer{client, handler};
  for (int turn = 0; turn < 20; ++turn) {
    const Result<Bytes> output = presenter.next_output(0, encoders, buffer);
    if (!output || !viewer.receive(*output) || !presenter.receive(client.pending_output(), 0)) {
      return false;
    }
    client.consume_output(client.pending_output().size());
  }
  return viewer.complete() && (handler.seen[0] & rgb_mask) == 0xFF'0000;
}

bool rdp_connects() {
  rdp::Client client{{.offer_tls = false, .allow_unencrypted = true}};
  rdp::Server server{{.tls = false, .check_password = false, .size = {64, 64}}};
  return converse(client, server) && client.running();
}

bool messages_arrive() {
  std::array<std::uint8_t, 64> buffer{};
  const auto offer = rdpsnd::Server{}.send(rdpsnd::ServerFormats{}, buffer);
  if (!offer || !rdpsnd::Client{}.receive(*offer)) return false;
  const auto key = selkies::upstream::Client{}.send(selkies::upstream::KeyDown{'a'}, buffer);
  return key && selkies::upstream::Server{}.receive(*key);
}

}  // namespace

int main() {
  using enum rfb::Encoding;
  const bool pictures = picture_arrives(raw) && picture_arrives(hextile) && picture_arrives(trle);
  return pictures && layers_agree() && rdp_connects() && messages_arrive() ? 0 : 1;
}
