#include <array>
#include <fstream>
#include <iterator>
#include <string>
#include <vector>

#include "proto/webm/reader.hpp"
#include "proto/webm/writer.hpp"
#include "tests/allocations.hpp"
#include "tests/audio/buffer.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto::test;
using namespace proto;

struct Content {
  std::vector<webm::OpusHead> heads;
  std::vector<std::int64_t> times;
  std::vector<Buffer> packets;
  Error error;

  bool operator==(const Content&) const = default;
};

/// Reads `first` bytes, and then `step` at a time.
Content read_in_pieces(Bytes stream, std::size_t first, std::size_t step, webm::Limits limits) {
  Content content;
  webm::Reader reader{limits};
  for (std::size_t size = first; !stream.empty(); size = step) {
    const Bytes piece = up_to(stream, size);
    stream = stream.subspan(piece.size());
    for (const webm::Event& event : reader.receive(piece)) {
      match(
          event, [&](const webm::OpusHead& head) { content.heads.push_back(head); },
          [&](const webm::Packet& packet) {
            if (packet.payload.first()) {
              content.times.push_back(packet.timestamp);
              content.packets.emplace_back();
            }
            append(content.packets.back(), packet.payload.data);
          });
    }
  }
  content.error = reader.finish().error();
  return content;
}

/// Also requires the same outcome wherever the stream is cut.
Content read(const Buffer& stream, webm::Limits limits = {}) {
  Content whole = read_in_pieces(stream, SIZE_MAX, 0, limits);
  for (std::size_t cut = 0; cut < stream.size(); ++cut) {
    if (read_in_pieces(stream, cut, SIZE_MAX, limits) != whole) FAIL("differs when cut at " << cut);
  }
  REQUIRE(read_in_pieces(stream, 1, 1, limits) == whole);
  return whole;
}

Buffer header_and(std::string_view digits = {}) {
  std::array<std::uint8_t, 256> space{};
  wire::Writer out{space};
  REQUIRE(webm::write_header(out, {.channels = 1, .pre_skip = 312}));
  Buffer stream;
  append(stream, *out.result());
  append(stream, hex(digits));
  return stream;
}

TEST_CASE("The WebM reader finds the packets that ffmpeg wrote") {
  // ffmpeg -f lavfi -i sine=440:r=48000:d=0.1 -ac 2 -c:a libopus -b:a 12k -live 1
  //        -cluster_time_limit 40. The last packet is in a BlockGroup.
  std::ifstream file{"tests/audio/ffmpeg-live.webm", std::ios::binary};
  const Content content = read({std::istreambuf_iterator<char>{file}, {}});

  CHECK_FALSE(content.error);
  CHECK(content.heads == std::vector<webm::OpusHead>{{.channels = 2, .pre_skip = 312}});
  // ffprobe lists these sizes, and these times less the codec's delay of 7 ms.
  CHECK(content.times == std::vector<std::int64_t>{0, 21, 41, 61, 81, 101});
  std::vector<std::size_t> sizes;
  sizes.reserve(content.packets.size());
  for (const Buffer& packet : content.packets) sizes.push_back(packet.size());
  REQUIRE(sizes == std::vector<std::size_t>{55, 45, 46, 51, 37, 27});
  CHECK(content.packets[5] == hex("48822b361eb0cb31712b812300c27b17315d501bafb307c46f6422"));
}

TEST_CASE("The WebM reader takes rfbproxy's Clusters, with their padded sizes and times") {
  const Content content =
      read(header_and("1F43B675 4013 E788 0000000000000028 A3 4006 81000080 FCFF"));
  CHECK_FALSE(content.error);
  CHECK(content.times == std::vector<std::int64_t>{40});
  CHECK(content.packets == std::vector<Buffer>{hex("FCFF")});
}

TEST_CASE("The WebM reader follows Clusters of unknown size, and skips what is not its track's") {
  const Content content =
      read(header_and("1F43B675 FF E781 64  A385 81FFF680 01  EC82 0000  A385 82000080 02"
                      "1F43B675 FF E782 0100  A385 81000580 03"));
  CHECK_FALSE(content.error);
  CHECK(content.times == std::vector<std::int64_t>{90, 261});
  CHECK(content.packets == std::vector{hex("01"), hex("03")});
}

TEST_CASE("A second WebM header starts a new stream") {
  Buffer stream = header_and("1F43B675 FF E781 64 A385 81000080 01");
  append(stream, header_and("1F43B675 8A E781 00 A385 81000080 02"));
  const Content content = read(stream);
  CHECK_FALSE(content.error);
  CHECK(content.heads.size() == 2);
  CHECK(content.times == std::vector<std::int64_t>{100, 0});
}

TEST_CASE("WebM packets come back at the sizes and times where a number grows by a byte") {
  Buffer stream = header_and();
  Content expected{{{.channels = 1, .pre_skip = 312}}};
  for (std::size_t size = 108; size < 128; ++size) {
    expected.times.push_back((std::int64_t{1} << (size % 6 * 8)) - static_cast<int>(size % 4 / 2));
    expected.packets.emplace_back(size, static_cast<std::uint8_t>(size));
    std::array<std::uint8_t, 256> space{};
    wire::Writer out{space};
    webm::write_cluster(out, static_cast<std::uint64_t>(expected.times.back()),
                        expected.packets.back());
    append(stream, *out.result());
  }
  CHECK(read(stream) == expected);
}

TEST_CASE("The WebM writer says how much room it needs, and refuses a head that Opus forbids") {
  std::array<std::uint8_t, 20> space{};
  wire::Writer out{space};
  CHECK(webm::write_header(out, {.channels = 1, .pre_skip = 312}));
  CHECK(out.result().needed() == header_and().size());
  CHECK(webm::write_header(out, {.channels = 3}).error().field == "channels");
}

TEST_CASE("Bad WebM gives an error that names the element") {
  struct Case {
    Buffer stream;
    Cause cause;
    std::string field;
  };
  const std::string ebml = "1A45DFA3 87 4282 84 7765626D 18538067 FF";
  const std::string opus = "86 86 415F4F505553";
  const std::vector<Case> cases{
      {hex("1F43B675 80"), Cause::invalid_value, "EBML"},
      {hex("1A45DFA3 84 4282 81 78 18538067 FF"), Cause::invalid_value, "DocType"},
      {hex(ebml + "1654AE6B FF"), Cause::bad_length, "Tracks"},
      {hex(ebml + "1654AE6B 8D AE8B D78101" + opus), Cause::invalid_value, "CodecPrivate"},
      {hex(ebml + "1654AE6B 8A AE88" + opus), Cause::invalid_value, "TrackNumber"},
      {hex(ebml + "1549A966 85 2AD7B1 81 00"), Cause::invalid_value, "TimestampScale"},
      {hex(ebml + "1F43B675 FF E78100 A385 8100008001"), Cause::unsupported, "no Opus track"},
      {header_and("00"), Cause::invalid_value, "element id"},
      {header_and("EC 00"), Cause::invalid_value, "element size"},
      {header_and("A385 8100008001"), Cause::out_of_order, "SimpleBlock"},
      {header_and("1F43B675 FF A385 8100008001"), Cause::out_of_order, "no Timestamp"},
      {header_and("1F43B675 88 E78100 A385 8100008001"), Cause::bad_length, "SimpleBlock"},
      {header_and("1F43B675 FF E78100 A382 8100008001"), Cause::bad_length, "SimpleBlock"},
      {header_and("1F43B675 FF E78100 A385 8100008201"), Cause::unsupported, "lacing"},
      {header_and("1F43B675 FF E789 000000000000000000"), Cause::bad_length, "Timestamp"},
      {header_and("1F43B675 FF E788 FFFFFFFFFFFFFFFF A385 8100008001"), Cause::invalid_value,
       "Timestamp"},
      {header_and("1F43B675 FF E78100 A3 10FFFFFF 81000080"), Cause::over_limit, "packet"},
      {header_and("1F43B675 FF E78100 A386 8100008001"), Cause::truncated, ""},
  };
  for (const Case& bad : cases) {
    CAPTURE(&bad - cases.data(), bad.field);
    const Error error = read(bad.stream).error;
    CHECK(name_of(error.cause) == name_of(bad.cause));
    CHECK(error.field == bad.field);
  }
}

TEST_CASE("The limit on a WebM packet can be adjusted, and its error points at the block") {
  const Buffer stream = header_and("1F43B675 FF E78100 A386 81000080 0102");
  CHECK_FALSE(read(stream, {.packet_bytes = 2}).error);
  CHECK(read(stream, {.packet_bytes = 1}).error ==
        Error{Cause::over_limit, "WebM", "packet", 2, stream.size() - 8});
}

constexpr std::int64_t round_trip(std::uint64_t timestamp) {
  std::array<std::uint8_t, 256> space{};
  wire::Writer out{space};
  if (!webm::write_header(out, {})) return -1;
  webm::write_cluster(out, timestamp, std::array<std::uint8_t, 1>{0xFC});
  webm::Reader reader;
  std::int64_t found = -1;
  for (const webm::Event& event : reader.receive(*out.result())) {
    if (const auto* packet = std::get_if<webm::Packet>(&event)) found = packet->timestamp;
  }
  return found;
}
static_assert(round_trip(1234) == 1234);

TEST_CASE("WebM is written and read without allocating") {
  const std::int64_t timestamp = GENERATE(0, 86'400'000);
  std::int64_t found = -1;
  CHECK(deskproto::testing::allocations_in(
            [&] { found = round_trip(static_cast<std::uint64_t>(timestamp)); }) == 0);
  CHECK(found == timestamp);
}

}  // namespace
