#include <cstdio>
#include <proto/adapters/zlib.hpp>

int main() {
  static proto::adapters::ZlibInflater inflater;
  const std::array<std::uint8_t, 9> stream{0x78, 0x9C, 0xCB, 0x48, 0xCD, 0xC9, 0xC9, 0x07, 0x00};
  std::array<std::uint8_t, 16> text{};
  inflater.inflate(0, stream, text);
  std::puts(reinterpret_cast<const char*>(text.data()));
}
