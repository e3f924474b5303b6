// One application's pixels, served through VncServer or through LibVNCServer.
// Usage: libvnc-embedded-race (deskproto | libvncserver) PORT (page | scroll | video) FRAMES.rgbx
//
// The screen is 1920x1080, in LibVNCServer's own format, and changes 30 times a second. After each
// frame it prints the microseconds of CPU that serving has taken so far, without the drawing.

#include <chrono>
#include <cstring>
#include <ctime>
#include <fstream>
#include <iostream>
#include <iterator>
#include <string>
#include <vector>

#include "proto/adapters/asio_server.hpp"

// Its macros would break the headers above.
#include <rfb/rfb.h>

namespace {

using Clock = std::chrono::steady_clock;
using proto::Point;
using proto::Rect;

constexpr Rect screen{0, 0, 1920, 1080};
constexpr Rect video{320, 180, 1280, 720};
constexpr Rect stamp{0, 0, 16, 16};
constexpr int line_height = 18;

class Ours {
 public:
  Ours(char* pixels, int port)
      : server_{{.port = port, .security = {proto::rfb::Security::none}, .websocket_wait = {}}} {
    server_.show({pixels, screen.size(), proto::rfb::rgbx});
  }
  void changed(Rect area) { server_.changed(area); }
  void moved(Rect destination, Point source) { server_.moved(destination, source); }
  void serve_until(Clock::time_point time) { server_.context().run_until(time); }

 private:
  proto::adapters::VncServer server_;
};

class Theirs {
 public:
  Theirs(char* pixels, int port)
      : server_{rfbGetScreen(nullptr, nullptr, screen.width, screen.height, 8, 3, 4)} {
    server_->frameBuffer = pixels;
    server_->port = port;
    server_->ipv6port = 0;
    server_->listenInterface = htonl(INADDR_LOOPBACK);
    server_->deferUpdateTime = 0;
    server_->cursor = nullptr;
    rfbInitServer(server_);
  }
  void changed(Rect area) {
    rfbMarkRectAsModified(server_, area.x, area.y, area.right(), area.bottom());
  }
  void moved(Rect to, Point source) {
    rfbScheduleCopyRect(server_, to.x, to.y, to.right(), to.bottom(), to.x - source.x,
                        to.y - source.y);
  }
  void serve_until(Clock::time_point time) {
    // It sends only after it has waited for input, so the first turn does not wait.
    rfbProcessEvents(server_, 0);
    for (long left = 0; (left = (time - Clock::now()) / std::chrono::microseconds{1}) > 0;) {
      rfbProcessEvents(server_, left);
    }
  }

 private:
  rfbScreenInfoPtr server_;
};

std::size_t offset_of(int x, int y, int width = screen.width) {
  return 4 * static_cast<std::size_t>(y * width + x);
}

template <class Server>
[[noreturn]] void play(int port, const std::string& load, const std::vector<char>& frames) {
  std::vector<char> pixels(offset_of(0, screen.height), '\x80');
  Server server{pixels.data(), port};
  const Rect scrolled{0, line_height, screen.width, screen.height - 2 * line_height};
  const Rect last_line{0, scrolled.bottom(), screen.width, line_height};
  const Rect drawn = load == "page" ? screen : load == "video" ? video : last_line;
  const std::size_t frame_size = 4 * drawn.size().area();
  std::clock_t serving = 0;
  for (std::size_t frame = 0;; ++frame) {
    const Clock::time_point next = Clock::now() + std::chrono::microseconds{33'333};
    if (load == "scroll") {
      std::memmove(&pixels[offset_of(0, scrolled.y)], &pixels[offset_of(0, 2 * line_height)],
                   4 * scrolled.size().area());
    }
    const char* const from = &frames[frame * frame_size % frames.size()];
    for (int y = 0; y < drawn.height; ++y) {
      std::memcpy(&pixels[offset_of(drawn.x, drawn.y + y)], from + offset_of(0, y, drawn.width),
                  offset_of(drawn.width, 0));
    }
    for (int y = 0; y < stamp.height; ++y) {
      std::memset(&pixels[offset_of(0, y)], static_cast<int>(frame % 16 * 17),
                  offset_of(stamp.width, 0));
    }

    const std::clock_t start = std::clock();
    if (load == "scroll") server.moved(scrolled, {0, 2 * line_height});
    server.changed(drawn);
    server.changed(stamp);
    server.serve_until(next);
    serving += std::clock() - start;
    std::cout << serving << '\n' << std::flush;
  }
}

}  // namespace

int main(int count, char** words) {
  if (count != 5) return 2;
  std::ifstream file{words[4], std::ios::binary};
  const std::vector<char> frames{std::istreambuf_iterator{file}, {}};
  if (std::string{words[1]} == "deskproto") play<Ours>(std::stoi(words[2]), words[3], frames);
  play<Theirs>(std::stoi(words[2]), words[3], frames);
}
