// A viewer made of LibVNCClient, for tests to watch and to type with.
// Usage: libvnc-viewer PORT PICTURE.ppm ENCODINGS COMPRESSION QUALITY [PASSWORD]
// A quality of -1 forbids JPEG. It reads `key KEYSYM DOWN` and `pointer X Y BUTTONS` as lines.
// The last text that the server has copied is in PICTURE.ppm.text, in UTF-8 or Latin-1 as it came.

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

void save(const std::string& path, const std::string& content) {
  const std::string partial = path + ".part";
  std::ofstream{partial} << content;
  if (std::rename(partial.c_str(), path.c_str()) != 0) std::perror("rename");
}

void save_text(rfbClient* /*client*/, const char* text, int size) {
  save(arguments[2] + ".text", {text, strnlen(text, static_cast<std::size_t>(size))});
}

/// From 0.9.15 on, a second callback makes it list Extended Clipboard.
void take_text(auto* client) {
  client->GotXCutText = save_text;
  if constexpr (requires { client->GotXCutTextUTF8; }) client->GotXCutTextUTF8 = save_text;
}

void save_picture(rfbClient* client) {
  std::string pixels =
      "P6 " + std::to_string(client->width) + ' ' + std::to_string(client->height) + " 255\n";
  for (int i = 0; i < client->width * client->height; ++i) {
    pixels.append(reinterpret_cast<const char*>(client->frameBuffer) + 4 * i, 3);
  }
  save(arguments[2], pixels);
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
  take_text(client);
  client->GetPassword = [](rfbClient*) { return strdup(arguments.back().c_str()); };
  // LibVNCClient leaks, and so skips the leak check at exit.
  _exit(rfbInitClient(client, nullptr, nullptr) == FALSE ? 1 : view(client));
}
