#include "reference_server/codecs/sound_encoder.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "proto/webm/writer.hpp"
#include "support/failure.hpp"
#include "tests/audio/ffmpeg.hpp"
#include "tests/audio/tones.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto::server::codecs;
using namespace deskproto::test;
using proto::pcm::Sample;

constexpr std::size_t packet_count = 50;

std::vector<Buffer> encode_tones(SoundEncoder& encoder) {
  const std::size_t size = 2 * encoder.packet_frames();
  const auto tones = two_tones(packet_count * encoder.packet_frames());
  std::vector<Buffer> packets(packet_count);
  for (std::size_t i = 0; i < packet_count; ++i) {
    append(packets[i], encoder.encode(std::span{tones}.subspan(i * size, size), i == 0));
  }
  return packets;
}

TEST_CASE("ffmpeg hears both tones in our Opus in WebM, which is as long as its input") {
  const unsigned channels = GENERATE(1U, 2U);
  const std::uint32_t rate = GENERATE(64'000U, 262'144U);
  CAPTURE(channels, rate);
  const auto encoder = make_opus_encoder(channels, rate);
  Buffer stream(100'000);
  proto::wire::Writer out{stream};
  REQUIRE(proto::webm::write_header(out, {static_cast<std::uint8_t>(channels),
                                          static_cast<std::uint16_t>(encoder->delay_frames())}));
  std::size_t time = 0;
  std::size_t bytes = 0;
  for (const Buffer& packet : encode_tones(*encoder)) {
    proto::webm::write_cluster(out, std::exchange(time, time + 20), packet);
    bytes += packet.size();
  }
  const auto samples = ffmpeg<std::int16_t>("-f webm -i - -f s16le", *out.result());
  CHECK(samples.size() == (48'000 - encoder->delay_frames()) * channels);
  check_two_tones(samples, channels, 48'000);
  CHECK(bytes * 8 > rate * 9 / 10);
  CHECK(bytes * 8 < rate * 11 / 10);
}

TEST_CASE("Each MP3 packet is one frame at the nearest rate, and ffmpeg can start at any") {
  const unsigned channels = GENERATE(1U, 2U);
  const auto [asked, kbps] = GENERATE(
      table<std::uint32_t, std::size_t>({{0, 32}, {128'000, 128}, {262'144, 256}, {524'280, 320}}));
  CAPTURE(channels, asked);
  auto packets = encode_tones(*make_mp3_encoder(channels, asked));
  std::erase(packets, Buffer{});
  REQUIRE(packets.size() >= packet_count - 2);
  Buffer tail;
  for (const Buffer& packet : std::span{packets}.last(20)) append(tail, packet);
  for (const Buffer& packet : packets) {
    REQUIRE(packet.size() == kbps * 24 / 8);
    REQUIRE((packet[0] == 0xFF && packet[1] == 0xFB));
    REQUIRE(packet[4] == 0);  // Its data begins here, not in an earlier frame.
  }
  const auto samples = ffmpeg<std::int16_t>("-f mp3 -i - -f s16le", tail);
  CHECK(samples.size() == 20 * 1152 * channels);
  if (kbps > 32) check_two_tones(samples, channels, 48'000);
}

TEST_CASE("ffmpeg hears both tones in PCM of every format, at the right pitch and length") {
  const auto [format, name] = GENERATE(table<proto::pcm::Format, std::string>({
      {{Sample::u8, 1, 8'000}, "u8"},
      {{Sample::s8, 2, 11'025}, "s8"},
      {{Sample::u16, 2, 44'100}, "u16le"},
      {{Sample::s16, 1, 47'995}, "s16le"},
      {{Sample::u32, 1, 48'000}, "u32le"},
      {{Sample::s32, 2, 192'000}, "s32le"},
  }));
  CAPTURE(name);
  Buffer stream;
  for (const Buffer& packet : encode_tones(*make_pcm_encoder(format))) {
    REQUIRE(packet.size() % format.frame_size() == 0);
    append(stream, packet);
  }
  const auto samples = ffmpeg<std::int16_t>("-f " + name + " -i - -f s16le", stream);
  CHECK(samples.size() / format.channels - format.rate / 2 <= 1);
  check_two_tones(samples, format.channels, format.rate);
}

TEST_CASE("Sound encoders take any bit rate, and refuse what they cannot make") {
  for (const std::uint32_t rate : {0U, UINT32_MAX}) {
    CHECK_FALSE(encode_tones(*make_opus_encoder(2, rate)).back().empty());
  }
  CHECK_THROWS_WITH(make_opus_encoder(3, 64'000), "sound has 1 or 2 channels, not 3");
  CHECK_THROWS_AS(make_mp3_encoder(0, 64'000), deskproto::Failure);
  CHECK_THROWS_AS(make_pcm_encoder({.rate = 0}), deskproto::Failure);
  CHECK_THROWS_AS(make_pcm_encoder({.sample = Sample{6}}), deskproto::Failure);
}

}  // namespace
