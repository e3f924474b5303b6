// Saves some seconds of a VNC server's Replit audio, which is a WebM file as it comes. A password,
// if one is needed, is taken from $VNC_PASSWORD.
//
//   example-save-audio localhost 5900 5 sound.webm

#include <cstdio>
#include <cstdlib>
#include <fstream>

#include "proto/adapters/openssl.hpp"
#include "proto/rfb/client.hpp"
#include "socket.hpp"

using namespace proto;
using example::check;

namespace {

void save_audio(example::Socket socket, const char* password, double seconds, std::ostream& file) {
  static constexpr std::array encodings{rfb::Encoding::replit_audio};
  adapters::OpenSslDes des;
  rfb::Client client{{.password = password, .des = &des, .encodings = encodings}};

  for (bool enough = false; !enough;) {
    const Bytes bytes = socket.read();
    if (bytes.empty()) throw std::runtime_error{"the server closed the connection"};
    for (const rfb::Event& event : client.receive(bytes)) {
      match(
          event,
          // A server offers sound within an update, so ask for a tiny one.
          [&](const rfb::ServerInit&) {
            check(client.send(rfb::FramebufferUpdateRequest{false, {0, 0, 1, 1}}));
          },
          [&](const rfb::UpdateEnd&) {
            if (!client.conversation().replit_audio().announced()) {
              throw std::runtime_error{"the server offers no sound"};
            }
            check(client.send(replit_audio::StartEncoder{.enabled = true,
                                                         .channels = 2,
                                                         .codec = replit_audio::Codec::opus_webm,
                                                         .rate = 96}));
          },
          [&](const replit_audio::EncoderStatus& status) {
            if (!status.enabled) throw std::runtime_error{"the server has no sound to send"};
            check(client.send(replit_audio::StartContinuous{}));
          },
          [&](const replit_audio::Frame& frame) {
            if (enough) return;
            file << as_text(frame.payload.data);
            enough = frame.payload.last() && frame.timestamp >= seconds * 1000;
          });
    }
    check(client.error());
    socket.flush(client);
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 5) throw std::runtime_error{"usage: example-save-audio HOST PORT SECONDS FILE.webm"};
  char* rest = nullptr;
  const double seconds = std::strtod(argv[3], &rest);
  if (*rest != '\0' || !(seconds > 0)) throw std::runtime_error{"SECONDS must be a number above 0"};
  const char* password = std::getenv("VNC_PASSWORD");
  std::ofstream file{argv[4], std::ios::binary};
  save_audio(example::Socket::connect_to(argv[1], argv[2]), password != nullptr ? password : "",
             seconds, file);
  if (!file.flush()) throw std::runtime_error{"cannot write the file"};
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
