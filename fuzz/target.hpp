#pragma once

// All that a fuzz target needs. It defines `run`, and is declared with `deskproto_fuzzer`.

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

#include "proto/wire/bytes.hpp"

namespace deskproto::fuzz {

/// Tries one input. It must not depend on the inputs that came before.
void run(proto::Bytes input);

/// Which of a program's `VARIANTS` this is: "zrle" when `fuzz-rfb` is started as `fuzz-rfb-zrle`.
std::string_view variant();

/// Reports a finding and aborts.
[[noreturn]] void fail(std::string_view what);

inline void require(bool condition, std::string_view what) {
  if (!condition) fail(what);
}

/// Takes the first byte off `input`, to choose a setting with. 0 if there is none.
inline std::uint8_t take_byte(proto::Bytes& input) {
  if (input.empty()) return 0;
  const std::uint8_t byte = input.front();
  input = input.subspan(1);
  return byte;
}

/// Calls `visit(Bytes)` with all of `input`, in pieces whose sizes follow from `seed`. 0 gives one
/// piece, and 1 single bytes. A view that is kept past its call is a use after free.
template <class Visitor>
void for_each_cut(proto::Bytes input, std::uint8_t seed, Visitor&& visit) {
  for (std::uint32_t state = seed; !input.empty();) {
    state = state * 1664525 + 1013904223;
    const std::size_t size = seed == 0 ? input.size() : 1 + (state >> 16) % seed;
    const proto::Bytes piece = proto::up_to(input, size);
    const std::vector<std::uint8_t> copy{piece.begin(), piece.end()};
    visit(proto::Bytes{copy});
    input = input.subspan(piece.size());
  }
}

}  // namespace deskproto::fuzz
