// A VNC server whose screen is a sketchpad for up to four viewers: drag to draw, and press any key
// to clear. It uses plain sockets and no heap. It has no password, and so listens on loopback only.
//
//   example-sketchpad 5900

#include <poll.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <optional>

#include "proto/adapters/zlib.hpp"
#include "proto/rfb/presenter.hpp"
#include "socket.hpp"

using namespace proto;

namespace {

constexpr Size pad_size{640, 480};
constexpr Pixel paper = rgb(250, 245, 230);
constexpr Pixel ink = rgb(30, 60, 160);
constexpr std::array security{rfb::Security::none};

std::array<Pixel, pad_size.area()> pixels;
constexpr MutablePictureView pad{pixels.data(), pad_size};
const rfb::DesktopState desktop{.pixels = pad};
adapters::ZlibDeflater deflater;
rfb::Encoders encoders{.deflater = &deflater};

void paint(Rect area, Pixel colour);

class Viewer final : rfb::InputHandler {
 public:
  explicit Viewer(const example::Socket& listener) : socket_{listener.accept()} {}

  rfb::Presenter<64>& presenter() { return presenter_; }
  pollfd interest() const {
    return {socket_.descriptor(), static_cast<short>(unsent_.empty() ? POLLIN : POLLIN | POLLOUT),
            0};
  }

  /// False once the viewer has gone.
  bool read(rfb::Microseconds now) {
    const std::optional<Bytes> bytes = socket_.read_now();
    return bytes && succeeded(presenter_.receive(*bytes, now));
  }

  /// It makes no more output until the socket has taken the last, so a slow viewer skips frames.
  bool write(rfb::Microseconds now) {
    while ((unsent_ = socket_.write_now(unsent_)).empty()) {
      const Result<Bytes> output = presenter_.next_output(now, encoders, buffer_);
      if (!output || output->empty()) return succeeded(output);
      unsent_ = *output;
    }
    return true;
  }

 private:
  static bool succeeded(const Result<void>& result) {
    if (!result) std::fprintf(stderr, "Dropped a viewer: %s\n", ErrorText{result.error()}.c_str());
    return static_cast<bool>(result);
  }

  void on_key(std::uint32_t /*keysym*/, bool down, std::uint32_t /*scancode*/) override {
    if (down) paint(pad.bounds(), paper);
  }
  void on_pointer(const rfb::PointerEvent& pointer) override {
    if (pointer.buttons != 0) paint(Rect::of({6, 6}, pointer.position), ink);
  }

  example::Socket socket_;
  rfb::Server session_{{.security = security, .desktop_name = "Sketchpad"}};
  rfb::Presenter<64> presenter_{session_, desktop, *this};
  std::array<std::uint8_t, 256 * 1024> buffer_{};  // A large picture takes several updates.
  Bytes unsent_;
};

std::array<std::optional<Viewer>, 4> viewers;

void paint(Rect area, Pixel colour) {
  fill(pad.crop(intersection(area, pad.bounds())), colour);
  for (auto& viewer : viewers) {
    if (viewer) viewer->presenter().changed(area);
  }
}

/// This server offers no JPEG and no continuous updates, and so needs no `wake_time`.
void serve_once(const example::Socket& listener) {
  auto* const vacancy = std::ranges::find_if(viewers, [](const auto& each) { return !each; });
  std::array<pollfd, viewers.size() + 1> sockets{};
  std::ranges::transform(viewers, sockets.begin(), [](const auto& viewer) {
    return viewer ? viewer->interest() : pollfd{-1, 0, 0};
  });
  sockets.back() = {vacancy != viewers.end() ? listener.descriptor() : -1, POLLIN, 0};
  poll(sockets.data(), sockets.size(), -1);

  const auto now =
      std::chrono::steady_clock::now().time_since_epoch() / std::chrono::microseconds{1};
  if (sockets.back().revents != 0) vacancy->emplace(listener);
  for (auto& viewer : viewers) {
    if (viewer && !viewer->read(now)) viewer.reset();
  }
  for (auto& viewer : viewers) {
    if (viewer && !viewer->write(now)) viewer.reset();
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) throw std::runtime_error{"usage: example-sketchpad PORT"};
  const auto listener = example::Socket::listen_on_loopback(argv[1]);
  std::printf("Serving vnc://127.0.0.1:%d\n", listener.port());
  std::fflush(stdout);
  paint(pad.bounds(), paper);
  for (;;) serve_once(listener);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
