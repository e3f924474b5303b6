// A viewer made of LibVNCClient, for tests to watch and to type with.
// Usage: libvnc-viewer PORT PICTURE.ppm ENCODINGS COMPRESSION QUALITY [PASSWORD]
// A quality of -1 forbids JPEG. It reads `key KEYSYM DOWN` and `pointer X Y BUTTONS` as lines.

#include <poll.h>
#include <rfb/rfbclient.h>
#include <unistd.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace {

std::vector<std::string> arguments;

void save_picture(rfbClient* client) {
  std::string pixels;
  for (int i = 0; i < client->width * client->height; ++i) {
    pixels.append(reinterpret_cast<const char*>(client->frameBuffer) + 4 * i, 3);
  }
  const std::string partial = arguments[2] + ".part";
  std::ofstream{partial} << "P6 " << client->width << ' ' << client->height << " 255\n" << pixels;
  if (std::rename(partial.c_str(), arguments[2].c_str()) != 0) std::perror("rename");
}

void obey(rfbClient* client, const std::string& line) {
  std::string verb;
  std::array<int, 3> numbers{};
  std::istringstream{line} >> verb >> numbers[0] >> numbers[1] >> numbers[2];
  if (verb == "key") {
    SendKeyEvent(client, static_cast<uint32_t>(numbers[0]), numbers[1] != 0 ? TRUE : FALSE);
  } else {
    SendPointerEvent(client, numbers[0], numbers[1], numbers[2]);
  }
}

int view(rfbClient* client) {
  std::array<pollfd, 2> sources{{{client->sock, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}}};
  std::string line;
  for (;;) {
    if (client->buffered > 0 ||
        (poll(sources.data(), sources.size(), -1) > 0 && sources[0].revents != 0)) {
      if (HandleRFBServerMessage(client) == FALSE) return 1;
    } else if (char next = 0; read(STDIN_FILENO, &next, 1) != 1) {
      return 0;
    } else if (next != '\n') {
      line += next;
    } else {
      obey(client, line);
      line.clear();
    }
  }
}

}  // namespace

int main(int count, char** words) {
  arguments.assign(words, words + count);
  if (count < 6) return 2;
  rfbClient* client = rfbGetClient(8, 3, 4);
  std::free(client->serverHost);
  client->serverHost = strdup("127.0.0.1");
  client->serverPort = std::stoi(arguments[1]);
  client->appData.encodingsString = words[3];
  client->appData.compressLevel = std::stoi(arguments[4]);
  client->appData.qualityLevel = std::stoi(arguments[5]);
  client->appData.enableJPEG = client->appData.qualityLevel >= 0 ? TRUE : FALSE;
  client->appData.useRemoteCursor = TRUE;
  client->FinishedFrameBufferUpdate = save_picture;
  client->GetPassword = [](rfbClient*) { return strdup(arguments.back().c_str()); };
  // LibVNCClient leaks, and so skips the leak check at exit.
  _exit(rfbInitClient(client, nullptr, nullptr) == FALSE ? 1 : view(client));
}
