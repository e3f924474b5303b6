// A LibVNCClient viewer that counts the frames and bytes that reach it.
// Usage: libvnc-watcher PORT ENCODINGS QUALITY     (a quality of -1 forbids JPEG)
//
// Each line of input is answered by one line:
//   count        the frames and the bytes so far
//   save FILE    writes the framebuffer, as RGBX bytes
//   catch FILE   the same, as soon as the next frame has come; answers with its stamp
//   key KEYSYM   types it, and answers with the microseconds until pixels have changed
//   point X Y    moves the pointer
//
// A frame is a change of the stamp, which is the grey of the top left corner in 16 steps. Updates
// cannot be counted instead, since servers split and refine frames as they please.

#include <linux/tcp.h>
#include <poll.h>
#include <rfb/rfbclient.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <cstring>
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <string_view>

namespace {

using Clock = std::chrono::steady_clock;

class Watcher {
 public:
  explicit Watcher(rfbClient& client) : client_{client} {}

  /// False once the server has gone or the commands have ended.
  bool step() {
    std::array<pollfd, 2> sources{{{client_.sock, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}}};
    if (poll(sources.data(), sources.size(), client_.buffered > 0 ? 0 : -1) < 0) return false;
    if (sources[1].revents == 0) return receive();
    std::string line;
    return std::getline(std::cin, line) && obey(std::istringstream{line});
  }

 private:
  bool receive() {
    if (HandleRFBServerMessage(&client_) == FALSE) return false;
    const int stamp = (client_.frameBuffer[4 * (4 * client_.width + 4)] + 8) / 17;
    frames_ += stamp != stamp_ ? 1 : 0;
    stamp_ = stamp;
    return true;
  }

  bool await() {
    constexpr unsigned patience_us = 10'000'000;
    return (client_.buffered > 0 || WaitForMessage(&client_, patience_us) > 0) && receive();
  }

  std::string_view pixels() const {
    return {reinterpret_cast<const char*>(client_.frameBuffer),
            static_cast<std::size_t>(4 * client_.width * client_.height)};
  }

  bool obey(std::istringstream words) {
    std::string verb;
    std::string file;
    int first = 0;
    int second = 0;
    words >> verb;
    if (verb == "count") {
      tcp_info info{};
      socklen_t size = sizeof info;
      getsockopt(client_.sock, IPPROTO_TCP, TCP_INFO, &info, &size);
      std::cout << frames_ << ' ' << info.tcpi_bytes_received;
    } else if (verb == "key" && words >> first) {
      if (!type(static_cast<std::uint32_t>(first))) return false;
    } else if (verb == "point" && words >> first >> second) {
      SendPointerEvent(&client_, first, second, 0);
    } else {
      for (const long seen = frames_; verb == "catch" && frames_ == seen;) {
        if (!await()) return false;
      }
      std::getline(words >> std::ws, file);
      std::ofstream{file, std::ios::binary} << pixels();
      std::cout << stamp_;
    }
    std::cout << '\n' << std::flush;
    return true;
  }

  bool type(std::uint32_t keysym) {
    const std::string before{pixels()};
    const Clock::time_point start = Clock::now();
    SendKeyEvent(&client_, keysym, TRUE);
    Clock::time_point end;
    do {
      if (!await()) return false;
      end = Clock::now();
    } while (pixels() == before);
    SendKeyEvent(&client_, keysym, FALSE);
    std::cout << (end - start) / std::chrono::microseconds{1};
    return true;
  }

  rfbClient& client_;
  int stamp_ = 0;
  long frames_ = 0;
};

}  // namespace

int main(int count, char** words) {
  if (count != 4) return 2;
  rfbClient* client = rfbGetClient(8, 3, 4);
  std::free(client->serverHost);
  client->serverHost = strdup("127.0.0.1");
  client->serverPort = std::stoi(words[1]);
  client->appData.encodingsString = words[2];
  client->appData.compressLevel = 2;
  client->appData.qualityLevel = std::stoi(words[3]);
  client->appData.enableJPEG = client->appData.qualityLevel >= 0 ? TRUE : FALSE;
  client->appData.useRemoteCursor = TRUE;
  if (rfbInitClient(client, nullptr, nullptr) == FALSE) return 1;
  for (Watcher watcher{*client}; watcher.step();) {
  }
  rfbClientCleanup(client);
}
