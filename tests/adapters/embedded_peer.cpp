// A VncServer that is polled from a game loop, for tests against other people's viewers.
// Usage: embedded-peer PICTURE.rgbx WIDTH HEIGHT PASSWORD TYPE,... [CERTIFICATE KEY]
// It prints its ports and its RSA key's fingerprint, and then what its viewers do.

#include <fstream>
#include <iostream>
#include <iterator>
#include <string>
#include <thread>
#include <vector>

#include "proto/adapters/asio_server.hpp"

using namespace proto;

int main(int count, char** words) {
  if (count < 6) return 2;
  adapters::VncServerOptions options{.port = 0, .password = words[4], .websocket_port = 0};
  for (std::string_view names = words[5]; !names.empty();) {
    const std::string_view name = http::take_until(names, ',');
    options.security.push_back(
        std::ranges::find(rfb::security_options, name, &rfb::NamedSecurity::name)->type);
  }
  if (count > 7) {
    options.certificate_file = words[6];
    options.key_file = words[7];
  }
  std::ifstream file{words[1], std::ios::binary};
  const std::vector<char> pixels{std::istreambuf_iterator{file}, {}};

  adapters::VncServer server{options};
  server.show({pixels.data(), {std::stoi(words[2]), std::stoi(words[3])}, rfb::rgbx});
  std::cout << std::unitbuf << "Ready " << server.port() << ' ' << server.websocket_port() << ' '
            << server.channels().rsa_fingerprint() << '\n';
  server.on_key = [](const adapters::KeyInput& key) {
    std::cout << "key " << key.keysym << ' ' << key.down << '\n';
  };
  server.on_warning = [](const adapters::ViewerInfo& /*viewer*/, const std::string& what) {
    std::cerr << what << '\n';
  };
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds{5})) server.poll();
}
