// Decodes what a server sent to libvnc-watcher, with LibVNCClient and with our client.
// Usage: libvnc-decode-race FILE ROUNDS
//
// It prints the best time of each in milliseconds: LibVNCClient, ours with ISA-L, ours with zlib.
// Neither makes a system call, and all must end with the same picture.

#include <rfb/rfbclient.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <fstream>
#include <iostream>
#include <iterator>
#include <memory>
#include <vector>

#include "proto/adapters/isal.hpp"
#include "proto/adapters/turbojpeg.hpp"
#include "proto/adapters/zlib.hpp"
#include "proto/rfb/client.hpp"

namespace {

using Picture = std::vector<proto::Pixel>;

proto::Bytes unread;

/// False if the recording does not decode to its end.
bool decode_with_libvnc(proto::Bytes recording, Picture& picture) {
  unread = recording;
  rfbClient* client = rfbGetClient(8, 3, 4);
  bool good = InitialiseRFBConnection(client) != FALSE;
  client->width = client->si.framebufferWidth;
  client->height = client->si.framebufferHeight;
  picture.resize(proto::Size{client->width, client->height}.area());
  client->frameBuffer = reinterpret_cast<std::uint8_t*>(picture.data());
  while (good && !unread.empty()) good = HandleRFBServerMessage(client) != FALSE;
  rfbClientCleanup(client);
  return good;
}

template <class Inflater>
bool decode_with_ours(proto::Bytes recording, Picture& picture) {
  using namespace proto;
  static std::vector<std::uint8_t> image(rfb::largest_tight_image);
  const auto inflater = std::make_unique<Inflater>();
  adapters::TurboJpegDecoder jpeg;
  // Being tolerant, it need not repeat the watcher's list of encodings.
  const auto client = std::make_unique<rfb::Client>(rfb::ClientConfig{
      .format = rfb::bgr888,
      .decoders = {.inflater = inflater.get(), .jpeg = &jpeg, .image_buffer = image},
      .tolerant = true});
  while (!recording.empty()) {
    const Bytes piece = up_to(recording, 65536);
    for (const rfb::Event& event : client->receive(piece)) {
      match(event, [&](const rfb::ServerInit& init) {
        picture.resize(init.size.area());
        client->set_framebuffer({picture.data(), init.size});
      });
    }
    client->consume_output(client->pending_output().size());
    recording = recording.subspan(piece.size());
  }
  return static_cast<bool>(client->finish());
}

/// LibVNCClient keeps red in the lowest byte.
bool agree(const Picture& libvnc, const Picture& ours) {
  return std::ranges::equal(libvnc, ours, [](proto::Pixel a, proto::Pixel b) {
    return proto::rgb(a & 0xFF, a >> 8 & 0xFF, a >> 16 & 0xFF) == (b & proto::rgb_mask);
  });
}

}  // namespace

// These two take the place of LibVNCClient's own.
// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
rfbBool ReadFromRFBServer(rfbClient* /*client*/, char* out, unsigned int count) {
  if (count > unread.size()) return FALSE;
  std::memcpy(out, unread.data(), count);
  unread = unread.subspan(count);
  return TRUE;
}
rfbBool WriteToRFBServer(rfbClient* /*client*/, const char* /*bytes*/, unsigned int /*count*/) {
  return TRUE;
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

int main(int count, char** words) {
  using Milliseconds = std::chrono::duration<double, std::milli>;
  if (count != 3) return 2;
  rfbEnableClientLogging = FALSE;
  std::ifstream file{words[1], std::ios::binary};
  const std::vector<std::uint8_t> recording{std::istreambuf_iterator{file}, {}};
  const std::array decoders{decode_with_libvnc, decode_with_ours<proto::adapters::IsalInflater>,
                            decode_with_ours<proto::adapters::ZlibInflater>};
  std::array<Picture, decoders.size()> pictures;
  std::array<Milliseconds, decoders.size()> best{};
  best.fill(Milliseconds::max());
  for (int rounds = std::stoi(words[2]); rounds > 0; --rounds) {
    for (std::size_t i = 0; i < decoders.size(); ++i) {
      std::ranges::fill(pictures[i], 0);
      const auto start = std::chrono::steady_clock::now();
      const bool decoded = decoders[i](recording, pictures[i]);
      best[i] = std::min<Milliseconds>(best[i], std::chrono::steady_clock::now() - start);
      if (!decoded || (i > 0 && !agree(pictures[0], pictures[i]))) {
        std::cerr << "decoder " << i << (decoded ? " has another picture\n" : " failed\n");
        return 1;
      }
    }
  }
  for (const Milliseconds time : best) std::cout << time.count() << '\n';
}
