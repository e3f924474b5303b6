// The entry points that libFuzzer, AFL++ and our replayer call.

#include <cstdio>
#include <cstdlib>

#include "fuzz/target.hpp"

namespace {
std::string_view program_path;
}

std::string_view deskproto::fuzz::variant() {
  return program_path.substr(program_path.rfind('-') + 1);
}

void deskproto::fuzz::fail(std::string_view what) {
  std::fprintf(stderr, "Finding: %.*s\n", static_cast<int>(what.size()), what.data());
  std::abort();
}

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** argv) {
  program_path = (*argv)[0];
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  deskproto::fuzz::run({data, size});
  return 0;
}
