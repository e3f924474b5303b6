// What a message costs, apart from its pixels.

#include <benchmark/benchmark.h>

#include <vector>

#include "bench/joined.hpp"

namespace deskproto::bench {
namespace {

using namespace proto;
using namespace proto::rfb;

constexpr int messages = 3000;

template <class M>
void append(std::vector<std::uint8_t>& stream, const M& message) {
  const std::size_t size = wire::size_of(message);
  stream.resize(stream.size() + size);
  static_cast<void>(wire::serialise(message, MutableBytes{stream}.last(size)));
}

void receive_repeatedly(benchmark::State& state, auto& session, Bytes stream, std::size_t events) {
  for ([[maybe_unused]] auto iteration : state) {
    if (deliver(session, stream, static_cast<std::size_t>(state.range(0))) != events) {
      state.SkipWithError("events went missing");
      break;
    }
  }
  state.SetItemsProcessed(state.iterations() * messages);
}

/// The argument is the size of a read.
void server_reads_input(benchmark::State& state) {
  std::vector<std::uint8_t> stream;
  for (int i = 0; i < messages / 3; ++i) {
    append(stream, PointerEvent{1, {i, i}});
    append(stream, KeyEvent{true, 'a'});
    append(stream, FramebufferUpdateRequest{true, {0, 0, 640, 480}});
  }
  receive_repeatedly(state, *Joined{{640, 480}, {}}.server, stream, messages);
}
BENCHMARK(server_reads_input)->Arg(65536)->Arg(1);

void client_reads_small_rectangles(benchmark::State& state) {
  static constexpr std::array encodings{Encoding::tight};
  std::vector<std::uint8_t> stream;
  append(stream, FramebufferUpdate{messages});
  for (int i = 0; i < messages; ++i) {
    append(stream, RectangleHeader{{i % 640, i / 640, 1, 1}, Encoding::tight});
    stream.insert(stream.end(), {0x80, 1, 2, 3});  // A fill.
  }
  std::vector<Pixel> pixels(640 * 480);
  const Joined ends{{640, 480}, {.encodings = encodings}};
  ends.client->set_framebuffer({pixels.data(), {640, 480}});
  receive_repeatedly(state, *ends.client, stream, messages + 2);
}
BENCHMARK(client_reads_small_rectangles)->Arg(65536)->Arg(1);

}  // namespace
}  // namespace deskproto::bench
