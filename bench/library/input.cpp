// Reading a client's input, beside the code that one would write without a library. Every reader
// adds up the fields, and all must reach the same sum.

#include <benchmark/benchmark.h>

#include <random>
#include <sstream>
#include <string>
#include <vector>

#include "bench/library/joined.hpp"
#include "proto/selkies/document.hpp"

namespace deskproto::bench {
namespace {

namespace document = proto::selkies::document;
namespace rfb = proto::rfb;

/// Half pointer moves, a third requests and the rest keys, in an order too long to be learnt.
struct Traffic {
  std::vector<std::uint8_t> binary;
  std::vector<std::string> lines;
  long binary_sum = 0;
  long text_sum = 0;

  Traffic() {
    std::minstd_rand chance;  // Every run is to be the same.
    for (int count = 0; count < 200'000; ++count) {
      const auto kind = chance() % 6;
      const auto x = static_cast<int>(chance() % 1920);
      const auto y = static_cast<int>(chance() % 1080);
      if (kind < 3) {
        append(binary, rfb::PointerEvent{1, {x, y}});
        lines.push_back("m," + std::to_string(x) + "," + std::to_string(y));
        binary_sum += 1 + x + y;
        text_sum += x + y;
      } else if (kind < 5) {
        append(binary, rfb::FramebufferUpdateRequest{true, {0, 0, x, y}});
        binary_sum += 1 + x + y;
      } else {
        append(binary, rfb::KeyEvent{true, static_cast<std::uint32_t>(x)});
        lines.push_back("k," + std::to_string(x) + ",1");
        binary_sum += 1 + x;
        text_sum += 1 + x;
      }
    }
  }
};

const Traffic& traffic() {
  static const Traffic made;
  return made;
}

void repeat(benchmark::State& state, long expected, auto read) {
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::ClobberMemory();
    if (read() != expected) state.SkipWithError("the sum is wrong");
  }
}

void rfb_by_hand(benchmark::State& state) {
  repeat(state, traffic().binary_sum, [&bytes = traffic().binary] {
    const auto u16 = [](const std::uint8_t* at) { return at[0] << 8 | at[1]; };
    long sum = 0;
    for (const std::uint8_t *at = bytes.data(), *end = at + bytes.size(); at < end;) {
      if (*at == 5) {
        sum += at[1] + u16(at + 2) + u16(at + 4);
        at += 6;
      } else if (*at == 3) {
        sum += at[1] + u16(at + 2) + u16(at + 4) + u16(at + 6) + u16(at + 8);
        at += 10;
      } else {
        sum += at[1] + (long{u16(at + 4)} << 16 | u16(at + 6));
        at += 8;
      }
    }
    return sum;
  });
}
BENCHMARK(rfb_by_hand)->Name("RFB client messages/an unchecked loop");

void rfb_by_session(benchmark::State& state) {
  const Joined ends{{1920, 1080}, {}};
  repeat(state, traffic().binary_sum, [&server = *ends.server] {
    long sum = 0;
    for (const rfb::Event& event : server.receive(traffic().binary)) {
      proto::match(
          event,
          [&](const rfb::PointerEvent& m) { sum += m.buttons + m.position.x + m.position.y; },
          [&](const rfb::FramebufferUpdateRequest& m) {
            sum += int{m.incremental} + m.area.right() + m.area.bottom();
          },
          [&](const rfb::KeyEvent& m) { sum += long{m.down} + m.keysym; });
    }
    return sum;
  });
}
BENCHMARK(rfb_by_session)->Name("RFB client messages/ours");

void csv_by_stream(benchmark::State& state) {
  repeat(state, traffic().text_sum, [] {
    long sum = 0;
    for (const std::string& line : traffic().lines) {
      std::istringstream stream{line};
      std::vector<std::string> fields;
      for (std::string field; std::getline(stream, field, ',');) fields.push_back(field);
      if (fields[0] == "m" || fields[0] == "k") sum += std::stoi(fields[1]) + std::stoi(fields[2]);
    }
    return sum;
  });
}
BENCHMARK(csv_by_stream)->Name("CSV input/an istringstream split");

void csv_by_session(benchmark::State& state) {
  document::Server server;
  std::array<std::uint8_t, 64> greeting{};
  static_cast<void>(server.send(document::Resolution{1920, 1080}, greeting));
  repeat(state, traffic().text_sum, [&] {
    long sum = 0;
    for (const std::string& line : traffic().lines) {
      const auto message = server.receive(proto::selkies::RawMessage::text(line));
      if (!message) break;
      proto::match(
          *message, [&](const document::PointerMove& m) { sum += m.x + m.y; },
          [&](const document::Key& m) { sum += long{m.pressed} + m.keysym; });
    }
    return sum;
  });
}
BENCHMARK(csv_by_session)->Name("CSV input/ours");

}  // namespace
}  // namespace deskproto::bench
