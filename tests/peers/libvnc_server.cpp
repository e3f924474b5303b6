// LibVNCServer as a plain program uses it: a still picture, and the library's own defaults.
//
//   libvnc-server PICTURE.rgbx WIDTH HEIGHT [LibVNCServer's options, such as -rfbport PORT]

#include <rfb/rfb.h>

#include <fstream>
#include <iterator>
#include <string>
#include <vector>

int main(int argc, char** argv) {
  if (argc < 4) return 2;
  std::ifstream file{argv[1], std::ios::binary};
  std::vector<char> pixels{std::istreambuf_iterator<char>{file}, {}};
  rfbScreenInfoPtr screen =
      rfbGetScreen(&argc, argv, std::stoi(argv[2]), std::stoi(argv[3]), 8, 3, 4);
  screen->frameBuffer = pixels.data();
  screen->ipv6port = 0;
  rfbInitServer(screen);
  rfbRunEventLoop(screen, -1, FALSE);
}
