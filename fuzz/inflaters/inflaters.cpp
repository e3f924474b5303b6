// ISA-L must give no other bytes than zlib does, however the stream is cut.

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

}  // namespace

void run(proto::Bytes input) {
  const std::uint8_t cut = take_byte(input);
  input = proto::up_to(input, 2000);
  const Outcome usual = inflate_all(*std::make_unique<proto::adapters::ZlibInflater>(), input, 0);
  const Outcome fast = inflate_all(*std::make_unique<proto::adapters::IsalInflater>(), input, cut);
  if (usual.failed) return;
  // Of a stream that is cut short, either may have seen further.
  const auto [ours, theirs] = std::ranges::mismatch(fast.bytes, usual.bytes);
  require(ours == fast.bytes.end() || theirs == usual.bytes.end(), "the bytes differ");
}

}  // namespace deskproto::fuzz
