// A VNC server whose screen is a sketchpad: drag to draw, and press any key to clear. It serves one
// viewer at a time. It has no password, and so listens on loopback only. Serving uses no heap.
//
//   example-sketchpad 5900

#include <array>
#include <cstdio>

#include "proto/adapters/zlib.hpp"
#include "proto/rfb/server.hpp"
#include "proto/rfb/update_writer.hpp"
#include "socket.hpp"

using namespace proto;
using example::check;

namespace {

constexpr Size pad_size{640, 480};
constexpr Pixel paper = rgb(250, 245, 230);
constexpr Pixel ink = rgb(30, 60, 160);

void serve(example::Socket socket, MutablePictureView pad) {
  static constexpr std::array security{rfb::Security::none};
  static adapters::ZlibDeflater deflater;
  static rfb::Encoders encoders{.deflater = &deflater};
  static std::array<std::uint8_t, rfb::UpdateWriter::room_for(pad_size.area())> buffer;
  rfb::Server server{{.security = security, .size = pad_size, .desktop_name = "Sketchpad"}};
  bool changed = true;

  socket.flush(server);
  for (Bytes bytes = socket.read(); !bytes.empty(); bytes = socket.read()) {
    for (const rfb::Event& event : server.receive(bytes)) {
      match(
          event,
          [&](const rfb::FramebufferUpdateRequest& request) { changed |= !request.incremental; },
          [&](const rfb::PointerEvent& pointer) {
            if (pointer.buttons == 0) return;
            fill(pad.crop(intersection(pad.bounds(), Rect::of({6, 6}, pointer.position))), ink);
            changed = true;
          },
          [&](const rfb::KeyEvent&) {
            fill(pad, paper);
            changed = true;
          });
    }
    socket.flush(server);
    check(server.error());
    if (!changed || server.conversation().requests() == 0) continue;

    // The writer picks the viewer's favourite encoding, and converts to its pixel format.
    rfb::UpdateWriter writer{server.update_settings(), encoders, buffer};
    writer.add_pixels(pad);
    const Result<rfb::Update> update = writer.finish();
    check(update);
    check(server.commit(*update));
    socket.write(update->bytes);
    changed = false;
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) throw std::runtime_error{"usage: example-sketchpad PORT"};
  const auto listener = example::Socket::listen_on_loopback(argv[1]);
  std::printf("Serving vnc://127.0.0.1:%d\n", listener.port());
  std::fflush(stdout);
  static std::array<Pixel, pad_size.area()> pixels;
  pixels.fill(paper);
  for (;;) {
    try {
      serve(listener.accept(), {pixels.data(), pad_size});
    } catch (const std::runtime_error& error) {
      std::fprintf(stderr, "Dropped a viewer: %s\n", error.what());
    }
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
