// Saves the screen of a VNC server. A password, if one is needed, is taken from $VNC_PASSWORD.
//
//   example-screenshot localhost 5900 screen.png

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <vector>

#include "proto/adapters/libpng.hpp"
#include "proto/adapters/openssl.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/client.hpp"
#include "socket.hpp"

using namespace proto;
using example::check;

namespace {

void save_png(PictureView picture, const char* path) {
  std::vector<std::uint8_t> buffer(5 * picture.size().area() + 1024);
  const auto png = adapters::PngEncoder{}.encode(picture, {}, buffer);
  check(png);
  std::ofstream file{path, std::ios::binary};
  if (!(file << as_text(*png) << std::flush)) throw std::runtime_error{"cannot write the file"};
}

void screenshot(example::Socket socket, const char* password, const char* path) {
  // A client that takes the cursor as a shape gets a screen without it.
  static constexpr std::array encodings{rfb::Encoding::zrle, rfb::Encoding::tight,
                                        rfb::Encoding::cursor};
  static adapters::ZlibInflater inflater;
  adapters::OpenSslDes des;
  rfb::Client client{{.password = password,
                      .des = &des,
                      .format = rfb::rgb888,
                      .encodings = encodings,
                      .decoders = {.inflater = &inflater}}};
  std::vector<Pixel> pixels;
  MutablePictureView screen;
  // A server may send the screen in several updates, and some parts of it twice.
  std::vector<std::uint8_t> drawn;
  bool complete = false;

  while (!complete) {
    const Bytes bytes = socket.read();
    if (bytes.empty()) {
      check(client.finish());
      throw std::runtime_error{"the server closed the connection"};
    }
    for (const rfb::Event& event : client.receive(bytes)) {
      match(
          event,
          [&](const rfb::ServerInit& init) {
            pixels.resize(init.size.area());
            drawn.resize(init.size.area());
            client.set_framebuffer(screen = {pixels.data(), init.size});
            check(client.request_update(false));
          },
          [&](const rfb::Rectangle& rectangle) {
            const auto part = BasicPictureView{drawn.data(), screen.size()}.crop(rectangle.area);
            for (int y = 0; y < part.height(); ++y) std::ranges::fill(part.row(y), 1);
          },
          [&](const rfb::UpdateEnd&) {
            complete = std::ranges::count(drawn, 0) == 0;
            if (!complete) check(client.request_update());
          });
    }
    check(client.error());
    socket.flush(client);
  }
  save_png(screen, path);
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 4) throw std::runtime_error{"usage: example-screenshot HOST PORT FILE.png"};
  const char* password = std::getenv("VNC_PASSWORD");
  screenshot(example::Socket::connect_to(argv[1], argv[2]), password != nullptr ? password : "",
             argv[3]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
