// Takes one WebSocket on loopback, and prints the input that comes in Selkies' CSV. To try it, type
// this into a browser's console:
//
//   ws = new WebSocket("ws://127.0.0.1:8080"); ws.onmessage = () => ws.send("m,512,384")
//
//   example-csv-input 8080

#include <cstdio>
#include <string>

#include "proto/adapters/openssl_websocket.hpp"
#include "proto/selkies/document.hpp"
#include "proto/websocket/server.hpp"
#include "socket.hpp"

using namespace proto;
using example::check;
namespace document = selkies::document;

namespace {

void print(const Result<document::FromClient>& message) {
  if (!message) {
    // Only this message is lost. An error's text is the library's own, never the peer's.
    std::printf("skipped: %s\n", ErrorText{message.error()}.c_str());
    return;
  }
  match(
      *message, [](const document::PointerMove& m) { std::printf("move %d %d\n", m.x, m.y); },
      [](const document::Button& m) { std::printf("button %d %d\n", m.button, m.pressed); },
      [](const document::Key& m) { std::printf("key %#x %d\n", m.keysym, m.pressed); });
}

void serve(example::Socket socket) {
  adapters::OpenSslWebSocketCrypto crypto;
  websocket::Server carrier{crypto};
  document::Server session;
  std::string line;

  const auto greet = [&](const http::Request& request) {
    // A server that acted on the input would check the Origin and a token here.
    check(carrier.accept(request));
    std::array<std::uint8_t, 64> text{};
    std::array<std::uint8_t, 512> frames{};
    const auto greeting = session.send(document::Resolution{1024, 768}, text);
    check(greeting);
    const auto output = carrier.send({websocket::Opcode::text, greeting->bytes}, frames);
    check(output);
    socket.write(*output);
  };
  while (carrier.stage() != websocket::Stage::closed) {
    const Bytes bytes = socket.read();
    if (bytes.empty()) return check(carrier.finish());
    for (const websocket::Event& event : carrier.receive(bytes)) {
      match(event, greet, [&](const websocket::Data& data) {
        if (data.begins_message()) line.clear();
        line += as_text(data.payload.data);
        if (data.ends_message()) print(session.receive(selkies::RawMessage::text(line)));
      });
    }
    socket.flush(carrier);
    std::fflush(stdout);
  }
  check(carrier.error());
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) throw std::runtime_error{"usage: example-csv-input PORT"};
  const auto listener = example::Socket::listen_on_loopback(argv[1]);
  std::printf("Serving ws://127.0.0.1:%d\n", listener.port());
  std::fflush(stdout);
  serve(listener.accept());
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
