#include "reference_server/protocols/rfb/audio/streamer.hpp"

#include <algorithm>
#include <array>
#include <string>
#include <utility>
#include <vector>

#include "conformance/sound/decoder.hpp"
#include "proto/replit_audio/conversation.hpp"
#include "support/failure.hpp"
#include "tests/audio/buffer.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto;
using namespace deskproto::server;
using namespace proto::replit_audio;
using proto::Side;
using proto::rfb::QemuAudioEnable;
using proto::rfb::QemuAudioFormat;
using State = audio::Source::State;

constexpr StartEncoder start{true, 2, Codec::opus_webm, 32768};
constexpr StartEncoder stop{};

/// Sound on a simulated clock: silence, with a click of 1 ms at the start of each second.
class Clicks final : public audio::Source {
 public:
  void play(int milliseconds, State state = State::live) {
    if (milliseconds == 0) deliver(state, {});
    for (const int end = now + milliseconds; now < end;) {
      std::vector<std::int16_t> block(960);
      if (now % 1000 == 0) std::fill_n(block.begin(), 96, 20'000);
      now += 10;
      deliver(state, block);
    }
  }

  int now = 0;
  int captures = 0;
  bool capturing = false;

 private:
  void start_capture() override {
    ++captures;
    capturing = true;
  }
  void stop_capture() override { capturing = false; }
};

/// Holds the streamer to the library's order rules.
struct Viewer {
  explicit Viewer(audio::Source& source,
                  server::rfb::EncoderFactory factory = server::rfb::make_encoder)
      : streamer{source, [this] { ++wake_ups; }, std::move(factory)} {
    rules.apply(server::rfb::announcement);
  }

  template <class... Messages>
  void send(const Messages&... messages) {
    const auto one = [&](const auto& message) {
      if constexpr (requires { rules.apply(message); }) rules.apply(message);
      REQUIRE(streamer.receive(message));
    };
    (one(messages), ...);
  }

  /// A word for each message: E, C and Q with 0 or 1 for the states, a frame's time with a star if
  /// it is a key frame, or a QEMU block's size after a hash.
  std::string take(int most = 1000) {
    std::string words;
    for (; most > 0; --most) {
      const auto message = streamer.next();
      if (!message) break;
      words += words.empty() ? "" : " ";
      std::visit([&](const auto& m) { words += note(m); }, *message);
    }
    return words;
  }

  template <class M>
  std::string note(const M& message) {
    if (proto::wire::size_of(message) > server::rfb::max_message_size) FAIL("too large");
    if constexpr (requires { rules.apply(message); }) {
      if (const auto error = rules.check(Side::server, message, proto::Direction::sending))
        FAIL(M::name << ": " << error.field);
      rules.apply(message);
    }
    if constexpr (requires { message.payload; }) test::append(heard, message.payload.data);
    return word(message);
  }
  static std::string word(const EncoderStatus& m) { return m.enabled ? "E1" : "E0"; }
  static std::string word(const ContinuousStatus& m) { return m.enabled ? "C1" : "C0"; }
  static std::string word(const Frame& m) {
    return std::to_string(m.timestamp) + (m.key_frame ? "*" : "");
  }
  static std::string word(const proto::rfb::QemuAudioState& m) { return m.on ? "Q1" : "Q0"; }
  static std::string word(const proto::rfb::QemuAudioData& m) {
    return '#' + std::to_string(m.payload.size());
  }

  Conversation rules;
  test::Buffer heard;
  int wake_ups = 0;
  server::rfb::Streamer streamer;
};

struct Streaming {
  Streaming() {
    viewer.send(start, StartContinuous{});
    REQUIRE(viewer.take().empty());
    source.play(0);
    REQUIRE(viewer.wake_ups == 1);
    REQUIRE(viewer.take() == "E1 C1");
    REQUIRE(after(20) == "0*");
  }
  std::string after(int milliseconds, State state = State::live) {
    source.play(milliseconds, state);
    return viewer.take();
  }

  Clicks source;
  Viewer viewer{source};
};

TEST_CASE_METHOD(Streaming, "Key frames recur") {
  CHECK(after(40) == "20 40");
  for (int i = 0; i < 96; ++i) REQUIRE(after(20).back() != '*');
  CHECK(after(60) == "1980 2000* 2020");
}

TEST_CASE_METHOD(Streaming, "A stop drops what waits, ends the stream and ends the capture") {
  source.play(100);
  viewer.send(GENERATE(StartEncoder{}, StartEncoder{true, 3}, StartEncoder{true, 2, Codec{2}}));
  CHECK(viewer.take() == "E0 C0");
  CHECK_FALSE(source.capturing);
  CHECK_FALSE(viewer.streamer.playing());
  viewer.send(FrameRequest{}, StartContinuous{});
  CHECK(after(100) == "C0");
}

TEST_CASE_METHOD(Streaming, "A restart begins a new WebM stream at time 0, on the same capture") {
  const test::Buffer first = std::exchange(viewer.heard, {});
  viewer.send(start, StartContinuous{});
  CHECK(viewer.take() == "C0 E1 C1");
  CHECK(after(20) == "0*");
  CHECK(std::equal(first.begin(), first.begin() + 100, viewer.heard.begin()));
  CHECK(source.captures == 1);
}

TEST_CASE_METHOD(Streaming, "A second request for continuous frames changes nothing") {
  viewer.send(StartContinuous{});
  CHECK(after(20) == "C1 20");
}

TEST_CASE_METHOD(Streaming, "Frame Requests get consecutive frames, one each") {
  viewer.send(start);
  CHECK(viewer.take() == "C0 E1");
  CHECK(after(900).empty());
  viewer.send(FrameRequest{}, FrameRequest{});
  CHECK(viewer.take() == "0*");
  CHECK(after(100) == "20");
  viewer.send(FrameRequest{}, FrameRequest{});
  CHECK(viewer.take() == "40 60");
}

TEST_CASE_METHOD(Streaming, "Half a second of sound waits; after more the viewer skips ahead") {
  CHECK(std::ranges::count(after(500), ' ') == 24);
  CHECK(after(520) == "1020*");
  CHECK(after(20) == "1040");
}

TEST_CASE_METHOD(Streaming, "Without a sound server a running stream goes on, and none starts") {
  CHECK(after(40, State::absent) == "20 40");
  Viewer late{source};
  late.send(start, QemuAudioEnable{true});
  CHECK(late.take() == "E0");
  CHECK(after(20) == "60");
  CHECK(late.take().empty());
  source.now = 1000;
  source.play(10);
  CHECK(late.take() == "Q1 #1764");
}

TEST_CASE_METHOD(Streaming, "Viewers share one capture, and may leave as it is delivered") {
  std::optional<server::rfb::Streamer> first;
  std::optional<server::rfb::Streamer> second;
  first.emplace(source, [&] { FAIL("called after its end"); });
  second.emplace(source, [&] {
    second.reset();
    first.reset();
  });
  REQUIRE(first->receive(QemuAudioEnable{true}));
  REQUIRE(second->receive(QemuAudioEnable{true}));
  CHECK(after(20) == "20");
  CHECK_FALSE(second);
  CHECK(source.captures == 1);
}

TEST_CASE_METHOD(Streaming, "A viewer that asks without ever reading is given up on") {
  std::size_t taken = 0;
  while (taken < 100'000 && viewer.streamer.receive(stop)) ++taken;
  CHECK(taken == server::rfb::ReplitStream::max_unanswered);
}

TEST_CASE_METHOD(Streaming, "Sound ends when the viewer's encodings leave its extension out") {
  using proto::rfb::Encoding;
  using proto::rfb::SetEncodings;
  const std::array both{Encoding::qemu_audio, Encoding::replit_audio};
  viewer.send(QemuAudioEnable{true}, SetEncodings{both});
  CHECK(after(20) == "20");
  source.now = 1000;
  CHECK(after(20) == "40 Q1 #1764 #1764");
  viewer.send(SetEncodings{});
  CHECK(after(20) == "C0");
  CHECK_FALSE(source.capturing);
  viewer.send(SetEncodings{both});
  CHECK(after(20) == "Q0");
}

TEST_CASE_METHOD(Streaming, "MP3 frames are all key frames, from time 0") {
  viewer.send(StartEncoder{true, 1, Codec::mp3, 128}, StartContinuous{});
  CHECK(viewer.take() == "C0 E1 C1");
  CHECK(after(30).empty());
  CHECK_THAT(after(100), Catch::Matchers::StartsWith("0* 24* 48*"));
}

TEST_CASE("An encoder's failure ends its stream after the last frame, and the viewer may restart") {
  struct Brittle final : codecs::SoundEncoder {
    std::size_t packet_frames() const override { return 960; }
    std::size_t delay_frames() const override { return 0; }
    proto::Bytes encode(audio::Samples /*input*/, bool key_frame) override {
      if (!key_frame) throw Failure{"a failure that the test has planted"};
      return proto::as_bytes("packet");
    }
  };
  Clicks source;
  Viewer viewer{source, [](const StartEncoder& request) {
                  if (request.channels == 1) throw Failure{"a refusal that the test has planted"};
                  return std::make_unique<Brittle>();
                }};
  for (int round = 0; round < 2; ++round) {
    viewer.send(StartEncoder{true, 1}, start, StartContinuous{});
    source.play(0);
    CHECK(viewer.take() == "E0 E1 C1");
    source.play(20);
    CHECK(viewer.take() == "0*");
    source.play(100);
    CHECK(viewer.take() == "C0");
    CHECK_FALSE(source.capturing);
  }
}

TEST_CASE("QEMU audio marks each change of format, and never begins in an impossible one") {
  using proto::rfb::SampleFormat;
  Clicks source;
  Viewer viewer{source};
  const auto next_block = [&] {
    source.play(0);
    std::string words = viewer.take();
    source.play(10);
    return words + '|' + viewer.take();
  };
  viewer.send(QemuAudioEnable{true});
  CHECK(next_block() == "|Q1 #1764");
  viewer.send(QemuAudioEnable{true}, QemuAudioFormat{});
  CHECK(next_block() == "|#1764");
  viewer.send(QemuAudioFormat{SampleFormat{5}, 2, 192'000});
  CHECK(next_block() == "Q0|Q1 #15360");
  viewer.send(GENERATE(QemuAudioFormat{SampleFormat{6}}, QemuAudioFormat{.channels = 3},
                       QemuAudioFormat{.frequency = 0}, QemuAudioFormat{.frequency = UINT32_MAX}));
  CHECK(next_block() == "Q0|");
  CHECK_FALSE(source.capturing);
  viewer.send(QemuAudioFormat{SampleFormat{0}, 1, 8'000});
  CHECK(next_block() == "|Q1 #80");
  source.play(100);
  viewer.send(QemuAudioEnable{false});
  CHECK(next_block() == "Q0|");
  CHECK_FALSE(source.capturing);
}

TEST_CASE("QEMU audio ends after two seconds of silence, and begins with the next sound") {
  Clicks source;
  Viewer viewer{source};
  viewer.send(QemuAudioEnable{true});
  source.play(0);
  const auto at = [&](int milliseconds) {
    source.now = milliseconds;
    source.play(10);
    return viewer.take();
  };
  CHECK(at(500).empty());
  for (int round = 0; round < 2; ++round) {
    CHECK(at(0) == "Q1 #1764");
    for (int block = 0; block < 200; ++block) REQUIRE(at(500) == "#1764");
    CHECK(at(500) == "Q0");
    CHECK(at(500).empty());
    CHECK_FALSE(viewer.streamer.playing());
  }
}

TEST_CASE("The delay of a viewer that is 1% slow and once pauses keeps returning to its start") {
  const bool opus = GENERATE(true, false);
  CAPTURE(opus);
  Clicks source;
  Viewer viewer{source};
  if (opus) {
    viewer.send(StartEncoder{true, 1, Codec::opus_webm, 64}, StartContinuous{});
  } else {
    viewer.send(QemuAudioFormat{.channels = 1, .frequency = 8'000}, QemuAudioEnable{true});
  }
  const auto decoder = opus ? sound::make_decoder(Codec::opus_webm)
                            : sound::make_decoder(proto::pcm::Format{.channels = 1, .rate = 8'000});
  source.play(0);
  viewer.take();

  const int packet_ms = opus ? 20 : 10;
  std::vector<int> delays;
  int busy_until_us = 0;
  for (int heard_second = -1; source.now < 600'000; source.play(10)) {
    const bool paused = source.now >= 300'000 && source.now < 305'000;
    if (!opus && source.now == 10) REQUIRE(viewer.take(1) == "Q1");
    if (paused || source.now * 1000 < busy_until_us || viewer.take(1).empty()) continue;
    busy_until_us = std::max(busy_until_us, (source.now - 10) * 1000 + 1) + packet_ms * 1010;
    decoder->feed(std::exchange(viewer.heard, {}));
    const sound::Sound& sound = decoder->sound();
    const auto packet = std::span{sound.samples}.last(std::min(
        sound.frames(), std::size_t{sound.rate} * static_cast<unsigned>(packet_ms) / 1000));
    if (std::ranges::max(packet) < 8'000 || heard_second == source.now / 1000) continue;
    heard_second = source.now / 1000;
    delays.push_back(source.now % 1000);
  }

  // The pause costs five clicks, and being slow about one in a hundred.
  CHECK(delays.size() <= 595);
  REQUIRE(delays.size() >= 570);
  CHECK(delays.front() == packet_ms);
  CHECK(std::ranges::max(delays) <= delays.front() + 50);
  for (auto from = delays.begin(); delays.end() - from >= 20; from += 20) {
    CAPTURE(from - delays.begin());
    CHECK(*std::min_element(from, from + 20) <= delays.front() + packet_ms);
  }
}

}  // namespace
