// Stands in for libFuzzer: runs a target once on each file that is named.

#include <cstdint>
#include <cstdio>
#include <fstream>
#include <iterator>
#include <vector>

extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv);
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);

int main(int argc, char** argv) {
  if (argc < 2) {
    std::fprintf(stderr, "No input was named. Usage: %s FILE...\n", argv[0]);
    return 2;
  }
  LLVMFuzzerInitialize(&argc, &argv);
  for (int i = 1; i < argc; ++i) {
    std::ifstream file{argv[i], std::ios::binary};
    // A folder opens too, and fails at the first read.
    file.peek();
    if (file.fail()) {
      std::fprintf(stderr, "Cannot read %s as a file\n", argv[i]);
      return 2;
    }
    std::fprintf(stderr, "Running %s\n", argv[i]);
    std::vector<std::uint8_t> input{std::istreambuf_iterator<char>{file}, {}};
    input.shrink_to_fit();
    LLVMFuzzerTestOneInput(input.data(), input.size());
  }
}
