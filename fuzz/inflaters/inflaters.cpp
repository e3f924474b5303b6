// However a stream is cut, ISA-L must give no other bytes than zlib does, and must take all that
// zlib writes.

#include <algorithm>
#include <array>
#include <memory>

#include "fuzz/target.hpp"
#include "proto/adapters/isal.hpp"
#include "proto/adapters/zlib.hpp"

namespace deskproto::fuzz {
namespace {

struct Outcome {
  std::vector<std::uint8_t> bytes;
  bool failed = false;
};

Outcome inflate_all(proto::Inflater& inflater, proto::Bytes input, std::uint8_t cut) {
  Outcome outcome;
  for_each_cut(input, cut, [&](proto::Bytes piece) {
    while (!outcome.failed) {
      std::array<std::uint8_t, 3000> room{};
      const auto step = inflater.inflate(0, piece, room);
      outcome.bytes.insert(outcome.bytes.end(), room.data(), room.data() + step.produced);
      outcome.failed = step.failed;
      piece = piece.subspan(step.consumed);
      if (step.consumed == 0 && step.produced == 0) break;
    }
  });
  return outcome;
}

/// As RFB has it: a stream that is flushed, and never ends.
std::vector<std::uint8_t> deflate_all(proto::Bytes input, int level) {
  std::vector<std::uint8_t> stream{0x78, 0x01};
  std::array<std::uint8_t, 3000> room{};
  const auto deflater = std::make_unique<proto::adapters::ZlibDeflater>();
  deflater->reset(level);
  const auto step = deflater->deflate(input, room, true);
  stream.insert(stream.end(), room.data(), room.data() + step.produced);
  return stream;
}

}  // namespace

void run(proto::Bytes input) {
  const std::uint8_t cut = take_byte(input);
  input = proto::up_to(input, 2000);
  const Outcome back = inflate_all(*std::make_unique<proto::adapters::IsalInflater>(),
                                   deflate_all(input, cut % 10), cut);
  require(!back.failed && std::ranges::equal(back.bytes, input), "a sound stream is not restored");

  const Outcome usual = inflate_all(*std::make_unique<proto::adapters::ZlibInflater>(), input, 0);
  const Outcome fast = inflate_all(*std::make_unique<proto::adapters::IsalInflater>(), input, cut);
  if (usual.failed) return;
  // Of a stream that is cut short, either may have seen further.
  const auto [ours, theirs] = std::ranges::mismatch(fast.bytes, usual.bytes);
  require(ours == fast.bytes.end() || theirs == usual.bytes.end(), "the bytes differ");
}

}  // namespace deskproto::fuzz
