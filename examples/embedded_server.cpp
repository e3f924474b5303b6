// A VNC server for this program's own pixels, on loopback, for any number of viewers and for noVNC.
// Drag to draw, and press the space bar to start again. Viewers can resize the screen, and share
// what they copy.
//
//   example-embedded-server 5900 PASSWORD

#include <cstdio>
#include <proto/adapters/asio_server.hpp>
#include <string>
#include <vector>

using namespace proto;

int main(int argc, char** argv) try {
  if (argc != 3) throw adapters::Failure{"usage: example-embedded-server PORT PASSWORD"};
  adapters::VncServer server{{.port = std::stoi(argv[1]), .password = argv[2], .name = "Colours"}};

  std::vector<Pixel> pixels;
  MutablePictureView screen;
  const auto paint = [&](Size size) {
    pixels.resize(size.area());
    screen = {pixels.data(), size};
    for (int y = 0; y < size.height; ++y) {
      for (int x = 0; x < size.width; ++x)
        screen.at(x, y) = Pixel(x << 16 | y % 256 << 8 | (x ^ y) % 256);
    }
    server.show(screen);
  };

  server.on_resize = paint;
  server.on_key = [&](const adapters::KeyInput& key) {
    if (key.down && key.keysym == ' ') paint(screen.size());
  };
  server.on_pointer = [&](const adapters::PointerInput& pointer) {
    if (pointer.buttons != 1) return;
    const Rect dot = intersection(Rect::of({6, 6}, pointer.position), screen.bounds());
    fill(screen.crop(dot), rgb(255, 255, 255));
    server.changed(dot);
  };
  server.on_text = [&](const std::string& text) { server.set_clipboard(text); };
  server.set_cursor(rfb::arrow_cursor);
  paint({640, 480});

  std::fprintf(stderr, "Serving vnc://127.0.0.1:%d\n", server.port());
  server.run();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
