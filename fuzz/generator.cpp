#include "fuzz/generator.hpp"

namespace deskproto::fuzz {

std::uint64_t Generator::number(std::size_t size, std::uint64_t usual) {
  const std::uint64_t choice = byte();
  if (choice < 0xA0) return choice == 0 ? usual : choice - 1;
  if (choice >= 0xF8) return (0 - (0x100 - choice)) & ~std::uint64_t{0} >> (64 - 8 * size);
  if (choice >= 0xE0) return (std::uint64_t{1} << byte() % (8 * size)) - choice % 2;
  std::uint64_t value = 0;
  while (size-- > 0) value = value << 8 | byte();
  return value;
}

std::size_t Generator::count(std::size_t most) {
  const std::size_t choice = byte();
  if (choice < 0xF0) return std::min(choice < 0xC0 ? choice % 8 : choice - 0xB8, most);
  const std::size_t high = byte();
  return ((choice % 16 * 256 + high) * 256 + byte()) % (most + 1);
}

proto::Bytes Generator::bytes(std::size_t size) {
  constexpr std::size_t period = 48;
  const proto::MutableBytes made = allocate(size);
  for (std::size_t i = 0; i < size; ++i) made[i] = i < period ? byte() : made[i - period];
  return made;
}

proto::MutableBytes Generator::room(std::size_t ample) {
  return allocate(seldom() ? count(ample) : ample);
}

/// Each is a block of its own, so that a sanitizer sees a step past its end.
proto::MutableBytes Generator::allocate(std::size_t size) {
  const auto block = std::make_shared<std::vector<std::uint8_t>>(size);
  kept_.push_back(block);
  return *block;
}

}  // namespace deskproto::fuzz
