// Reads RDP's audio channel from bytes: prints what happens on it, and saves the sound. The input
// has one channel message a line, in hexadecimal, after `S` for the server or `C` for the client.
//
//   example-rdpsnd-reader sound.raw < pcaps/rdpsnd/xrdp-xfreerdp2.txt

#include <charconv>
#include <fstream>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "proto/rdpsnd.hpp"

using namespace proto;

namespace {

std::optional<std::vector<std::uint8_t>> from_hex(const std::string& hex) {
  if (hex.size() % 2 != 0) return std::nullopt;
  std::vector<std::uint8_t> bytes(hex.size() / 2);
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    const char* const digits = &hex[2 * i];
    if (std::from_chars(digits, digits + 2, bytes[i], 16).ptr != digits + 2) return std::nullopt;
  }
  return bytes;
}

void print(const rdpsnd::Event& event) {
  std::cout << name_of(event.message);
  match(event.message, []<Side From>(const rdpsnd::Formats<From>& list) {
    std::cout << ": version " << list.version << ", " << list.formats.size() << " formats";
  });
  if (const auto& audio = event.audio) {
    std::cout << ": block " << +audio->block << ", " << audio->size() << " bytes of "
              << name_of(audio->format.tag) << " at " << audio->format.rate << " Hz";
  }
  if (event.confirmation) std::cout << ": held for " << event.confirmation->held << " ms";
  std::cout << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: example-rdpsnd-reader SOUND-FILE < MESSAGES\n";
    return 2;
  }
  std::ofstream sound{argv[1], std::ios::binary};
  rdpsnd::Observer observer;
  int faults = 0;
  const auto report = [&](int line, const Error& error) {
    std::cerr << "line " << line << ": " << ErrorText{error}.view() << '\n';
    ++faults;
  };

  int line = 0;
  for (std::string side, hex; std::cin >> side >> hex;) {
    ++line;
    const auto bytes = from_hex(hex);
    if (!bytes || (side != "S" && side != "C")) {
      report(line, {Cause::invalid_value, "input", "S or C, then hexadecimal"});
      continue;
    }
    const Result<rdpsnd::Event> event =
        observer.receive(side == "S" ? Side::server : Side::client, *bytes);
    // A bad message does not spoil those that follow.
    if (const Error error = event ? event->violation : event.error()) report(line, error);
    if (!event) continue;
    print(*event);
    if (event->audio) sound << as_text(event->audio->head) << as_text(event->audio->tail);
  }
  if (const Result<void> end = observer.finish(); !end) report(line, end.error());
  if (!sound.flush()) {
    std::cerr << "cannot write " << argv[1] << '\n';
    return 2;
  }
  return faults == 0 ? 0 : 1;
}
