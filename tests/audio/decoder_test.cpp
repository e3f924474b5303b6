#include "conformance/sound/decoder.hpp"

#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <string>

#include "conformance/sound/wav_file.hpp"
#include "proto/webm/writer.hpp"
#include "support/failure.hpp"
#include "tests/audio/ffmpeg.hpp"
#include "tests/audio/tones.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto::sound;
using namespace deskproto::test;
using proto::replit_audio::Codec;

Buffer tones_from_ffmpeg(const std::string& options) {
  const auto tones = two_tones(48'000);
  return ffmpeg("-f s16le -ar 48000 -ac 2 -i - " + options,
                {reinterpret_cast<const std::uint8_t*>(tones.data()), 2 * tones.size()});
}

Sound decode(const auto& format, proto::Bytes stream, std::size_t step = SIZE_MAX) {
  const auto decoder = make_decoder(format);
  for (; !stream.empty(); stream = stream.subspan(std::min(step, stream.size()))) {
    decoder->feed(proto::up_to(stream, step));
  }
  return decoder->sound();
}

void check_decoding(const auto& format, const std::string& options, unsigned channels,
                    std::uint32_t rate) {
  CAPTURE(options);
  const Buffer stream = tones_from_ffmpeg(options);
  Sound sound = decode(format, stream);
  CHECK(decode(format, stream, 1).samples == sound.samples);
  REQUIRE(sound.channels == channels);
  REQUIRE(sound.rate == rate);
  REQUIRE(sound.seconds() >= 1);
  CHECK(sound.seconds() < 1.1);
  sound.samples.resize(rate / 2 * channels);
  check_two_tones(sound.samples, channels, rate);
}

TEST_CASE("What ffmpeg encodes is decoded to both tones, however it is cut") {
  check_decoding(Codec::opus_webm, "-c:a libopus -f webm", 2, 48'000);
  check_decoding(Codec::opus_webm, "-ac 1 -c:a libopus -frame_duration 40 -f webm", 1, 48'000);
  check_decoding(Codec::mp3, "-ar 44100 -id3v2_version 0 -f mp3", 2, 44'100);
  check_decoding(Codec::mp3, "-ar 16000 -ac 1 -b:a 32k -id3v2_version 0 -f mp3", 1, 16'000);
  check_decoding(proto::pcm::Format{proto::pcm::Sample::u32, 2, 22'050}, "-ar 22050 -f u32le", 2,
                 22'050);
}

Buffer silent_webm(std::initializer_list<std::uint64_t> times, const char* packet = "FCFFFE") {
  Buffer stream(1000);
  proto::wire::Writer out{stream};
  REQUIRE(proto::webm::write_header(out, {}));
  for (const std::uint64_t time : times) proto::webm::write_cluster(out, time, hex(packet));
  stream.resize(out.size());
  return stream;
}

TEST_CASE("Dropped Opus packets become silence, within a bound") {
  CHECK(decode(Codec::opus_webm, silent_webm({0, 20, 100})).frames() == 120 * 48);
  CHECK(decode(Codec::opus_webm, silent_webm({0, 23, 43})).frames() == 60 * 48);
  CHECK(decode(Codec::opus_webm, silent_webm({0, 1ULL << 40, 1ULL << 41})).seconds() < 61);
}

TEST_CASE("Sound that cannot be decoded is a failure that says why") {
  using Catch::Matchers::StartsWith;
  const Buffer junk(5000, 0x55);
  CHECK_THROWS_WITH(decode(Codec::opus_webm, junk), "bad WebM: EBML: invalid value (21845)");
  CHECK_THROWS_WITH(decode(Codec::opus_webm, silent_webm({0}, "FF00")), StartsWith("bad Opus"));
  Buffer mp3 = tones_from_ffmpeg("-id3v2_version 0 -f mp3");
  append(mp3, junk);
  CHECK_THROWS_WITH(decode(Codec::mp3, mp3), StartsWith("bad MP3"));
  CHECK_THROWS_WITH(decode(Codec::mp3, junk), StartsWith("bad MP3"));
  CHECK_THROWS_WITH(make_decoder(Codec{7}), "unknown audio codec 7");
  CHECK_THROWS_AS(make_decoder(proto::pcm::Format{.channels = 0}), deskproto::Failure);
}

TEST_CASE("Sounds of unlike formats are joined at the right pitch") {
  Sound sound{1, 8'000, std::vector<std::int16_t>(8'000)};
  append(sound, Sound{2, 48'000, two_tones(48'000)});
  CHECK(sound.frames() == 16'000);
  check_two_tones(sound.samples, 1, 8'000);
}

TEST_CASE("ffmpeg reads our WAV sample for sample") {
  const Sound sound{2, 48'000, two_tones(10'001)};
  const auto path =
      std::filesystem::temp_directory_path() / ("deskproto-" + std::to_string(getpid()) + ".wav");
  const auto write_to = [&](const std::string& name) {
    WavFile file{name};
    file.add(sound);
    file.finish();
  };
  write_to(path);
  CHECK(ffmpeg<std::int16_t>("-i '" + path.string() + "' -ar 48000 -ac 2 -f s16le") ==
        sound.samples);
  std::filesystem::remove(path);
  CHECK_THROWS_WITH(write_to("/dev/full"),
                    "cannot write '/dev/full': No space left on device; give another file");
}

}  // namespace
