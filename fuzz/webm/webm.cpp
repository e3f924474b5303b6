// The input is a byte that chooses the cuts and a packet limit, and a WebM stream.

#include <cstdint>
#include <vector>

#include "fuzz/target.hpp"
#include "proto/webm/reader.hpp"
#include "proto/webm/writer.hpp"
#include "tests/allocations.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;

constexpr std::uint32_t longest_packet = 300;

/// A digest of a reader's events that does not depend on the pieces that packets came in.
struct Digest {
  std::uint64_t hash = 0;
  Error error;

  void add(std::uint64_t value) { hash = (hash ^ value) * 0x100'0000'01B3 + 1; }
  void add(const webm::OpusHead& head) {
    add(std::uint64_t{head.input_rate} << 32 | std::uint64_t{head.pre_skip} << 8 | head.channels);
    add(static_cast<std::uint64_t>(head.gain));
  }
  void add(const webm::Packet& packet) {
    if (packet.payload.first()) {
      add(static_cast<std::uint64_t>(packet.timestamp));
      add(packet.payload.size());
    }
    for (const std::uint8_t byte : packet.payload.data) add(byte);
  }
  bool operator==(const Digest&) const = default;
};

Digest read(Bytes stream, std::uint8_t cuts, std::uint32_t limit = longest_packet) {
  Digest digest;
  webm::Reader reader{{.packet_bytes = limit}};
  bool headed = false;
  for_each_cut(stream, cuts, [&](Bytes piece) {
    const auto allocations = testing::allocations_in([&] {
      for (const webm::Event& event : reader.receive(piece)) {
        require(!reader.error(), "an event followed an error");
        match(
            event,
            [&](const webm::OpusHead& head) {
              headed = true;
              digest.add(head);
            },
            [&](const webm::Packet& packet) {
              require(headed, "a packet came before its head");
              require(packet.payload.size() <= limit, "a packet is over the limit");
              digest.add(packet);
            });
      }
    });
    require(allocations == 0, "the reader allocated");
  });
  digest.error = reader.finish().error();
  return digest;
}

/// Whatever bytes a packet has, even those of a WebM stream, it must come back as it was.
void check_round_trip(Bytes packet, std::uint8_t seed) {
  const webm::OpusHead head{static_cast<std::uint8_t>(1 + seed % 2), seed};
  const std::int64_t timestamp = std::int64_t{seed} << seed % 32;
  std::vector<std::uint8_t> space(packet.size() + 256);
  wire::Writer out{space};
  require(static_cast<bool>(webm::write_header(out, head)), "a valid head was refused");
  webm::write_cluster(out, static_cast<std::uint64_t>(timestamp), packet);

  Digest expected;
  expected.add(head);
  expected.add(webm::Packet{timestamp, packet});
  require(read(*out.result(), 0) == expected, "what was written did not read back");
}

}  // namespace

void run(Bytes input) {
  const std::uint8_t seed = take_byte(input);
  require(read(input, 0) == read(input, seed), "the cut changed the events");
  read(input, 0, seed);  // A mutation seldom lands just past a fixed limit.
  check_round_trip(up_to(input, longest_packet), seed);
}

}  // namespace deskproto::fuzz
