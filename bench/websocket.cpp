// Unmasking beside a plain copy, within the caches and beyond them.

#include <benchmark/benchmark.h>

#include <cstring>
#include <vector>

#include "proto/websocket/mask.hpp"

namespace {

void transfer(benchmark::State& state, auto copy) {
  const std::vector<std::uint8_t> from(static_cast<std::size_t>(state.range(0)), 0x5A);
  std::vector<std::uint8_t> to(from.size());
  for ([[maybe_unused]] auto iteration : state) {
    copy(from, to.data());
    benchmark::DoNotOptimize(to.data());
    benchmark::ClobberMemory();
  }
  state.SetBytesProcessed(state.iterations() * state.range(0));
}

void websocket_unmask(benchmark::State& state) {
  proto::websocket::MaskKey key{1, 2, 3, 4};
  benchmark::DoNotOptimize(key);
  transfer(state, [&](proto::Bytes from, std::uint8_t* to) {
    proto::websocket::apply_mask(from, to, key, 1);
  });
}
BENCHMARK(websocket_unmask)->Arg(1 << 20)->Arg(64 << 20);

void websocket_memcpy(benchmark::State& state) {
  transfer(state,
           [](proto::Bytes from, std::uint8_t* to) { std::memcpy(to, from.data(), from.size()); });
}
BENCHMARK(websocket_memcpy)->Arg(1 << 20)->Arg(64 << 20);

}  // namespace
