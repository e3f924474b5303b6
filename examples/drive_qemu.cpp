// Drives a QEMU machine through its VNC port: opens the monitor's console, types a command there,
// and saves what the screen then shows. A password is taken from $VNC_PASSWORD.
//
//   qemu-system-x86_64 -vnc 127.0.0.1:1 -monitor vc &
//   example-drive-qemu 127.0.0.1 5901 'info status' screen.png

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <proto/adapters/asio_client.hpp>
#include <proto/adapters/libpng.hpp>
#include <string>
#include <vector>

using namespace proto;
using namespace std::chrono_literals;

namespace {

/// Waits for the screen to change, and then to rest.
void await_answer(adapters::VncClient& machine) {
  std::uint64_t seen = machine.updates();
  const auto has_changed = [&] { return machine.updates() > seen; };
  if (!machine.wait(has_changed, 20s)) throw adapters::Failure{"the screen has not changed"};
  // The console's cursor blinks every quarter of a second.
  do {
    seen = machine.updates();
  } while (machine.wait(has_changed, 150ms));
}

void save_png(PictureView picture, const char* path) {
  std::vector<std::uint8_t> buffer(5 * picture.size().area() + 1024);
  const auto png = adapters::PngEncoder{}.encode(picture, {}, buffer);
  std::ofstream file{path, std::ios::binary};
  if (!png || !(file << as_text(*png) << std::flush))
    throw adapters::Failure{"cannot write the file"};
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 5) throw adapters::Failure{"usage: example-drive-qemu HOST PORT COMMAND FILE.png"};
  const char* password = std::getenv("VNC_PASSWORD");
  adapters::VncClient machine{{.host = argv[1],
                               .port = std::stoi(argv[2]),
                               .password = password != nullptr ? password : ""}};

  machine.press("ctrl-alt-2");
  await_answer(machine);
  machine.type(std::string{argv[3]} + "\n");
  await_answer(machine);
  save_png(machine.picture(), argv[4]);
  machine.press("ctrl-alt-1");
  machine.close();
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
