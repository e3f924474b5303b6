#include <array>

#include "proto/replit_audio/conversation.hpp"
#include "tests/audio/buffer.hpp"
#include "tests/catch.hpp"

namespace {

using namespace deskproto::test;
using namespace proto;
using namespace proto::replit_audio;

constexpr std::array both_codecs{Codec::opus_webm, Codec::mp3};
constexpr StartEncoder start{true, 2, Codec::opus_webm, 32768};
constexpr StartEncoder stop{};

template <class M>
Buffer bytes_of(const M& message) {
  Buffer bytes(wire::size_of(message));
  REQUIRE(wire::serialise(message, bytes));
  return bytes;
}

template <class M>
void check_bytes(const M& message, std::string_view digits) {
  CAPTURE(digits);
  const Buffer bytes = hex(digits);
  CHECK(bytes_of(message) == bytes);
  const auto parsed = wire::parse<M>(bytes);
  REQUIRE(parsed);
  CHECK(parsed.size() == bytes.size());
  CHECK(bytes_of(*parsed) == bytes);
  for (std::size_t cut = 0; cut < bytes.size(); ++cut) {
    CHECK(wire::parse<M>(Bytes{bytes}.first(cut)).need_more());
  }
}

TEST_CASE("Replit audio requests are the bytes that replit/noVNC sends") {
  check_bytes(start, "F5 00 0006 01 02 0000 8000");
  check_bytes(stop, "F5 00 0006 00 00 0000 0000");
  check_bytes(FrameRequest{}, "F5 01 0000");
  check_bytes(StartContinuous{}, "F5 02 0000");
}

TEST_CASE("Replit audio replies are the bytes that replit/noVNC plays") {
  check_bytes(Announcement{.codecs = both_codecs}, "0000 0002 0000 0001");
  check_bytes(EncoderStatus{true}, "F5 00 0001 01");
  check_bytes(ContinuousStatus{true}, "F5 02 0001 01");
  check_bytes(ContinuousStatus{false}, "F5 02 0001 00");
  const Buffer data = hex("ABCDEF");
  check_bytes(Frame{true, 40, Bytes{data}}, "F5 01 0007 80000028 ABCDEF");
  check_bytes(Frame{false, Frame::max_timestamp}, "F5 01 0004 7FFFFFFF");
}

TEST_CASE("The rate of Start Encoder is read in either unit") {
  CHECK(StartEncoder{.rate = 32}.bits_per_second() == 32'000);
  CHECK(StartEncoder{.rate = 512}.bits_per_second() == 512'000);
  CHECK(StartEncoder{.rate = 513}.bits_per_second() == 4'104);
  CHECK(start.bits_per_second() == 262'144);
}

TEST_CASE("Replit audio takes any non-zero byte for enabled, as rfbproxy does") {
  CHECK(wire::parse<StartEncoder>(hex("F5 00 0006 07 02 0000 8000"))->enabled);
}

TEST_CASE("A Replit audio message that cannot be framed is refused") {
  CHECK(wire::parse<StartEncoder>(hex("F5 00 0005")).error().field == "payload-length");
  CHECK(wire::parse<FrameRequest>(hex("F5 01 0001")).error().field == "payload-length");
  CHECK(wire::parse<Frame>(hex("F5 01 0003")).error().field == "payload-length");
  Buffer space(70'000);
  const Buffer too_long(Frame::max_payload + 1);
  CHECK(wire::serialise(Frame{.payload = Bytes{too_long}}, space).error().field ==
        "payload-length");
  CHECK(wire::serialise(Frame{.timestamp = 0x8000'0000}, space).error().field == "timestamp");
}

/// A conversation in which the server has announced both codecs.
struct Talk : Conversation {
  Talk() { apply(Announcement{.codecs = both_codecs}); }

  template <class... Messages>
  void say(Side from, const Messages&... messages) {
    const auto one = [&](const auto& message) {
      CAPTURE(message.name);
      REQUIRE_FALSE(check(from, message, Direction::sending));
      REQUIRE_FALSE(check(from, message, Direction::receiving));
      apply(message);
    };
    (one(messages), ...);
  }
  void stream() {
    say(Side::client, start);
    say(Side::server, EncoderStatus{true});
    say(Side::client, StartContinuous{});
    say(Side::server, ContinuousStatus{true}, Frame{});
  }
  bool forbids(Side from, const auto& message) const {
    return check(from, message, Direction::sending) && check(from, message, Direction::receiving);
  }
  /// We never send it, but accept it from a peer.
  bool tolerates(Side from, const auto& message) const {
    return check(from, message, Direction::sending) && !check(from, message, Direction::receiving);
  }
};

TEST_CASE("Replit audio needs the announcement, the right sender and a request") {
  CHECK(Conversation{}.check(Side::client, start, Direction::receiving).cause ==
        Cause::not_negotiated);
  const Talk talk;
  CHECK(talk.forbids(Side::server, start));
  CHECK(talk.forbids(Side::client, Announcement{}));
  CHECK(talk.forbids(Side::server, EncoderStatus{true}));
  CHECK(talk.forbids(Side::server, ContinuousStatus{true}));
  CHECK(talk.forbids(Side::server, Frame{}));
  CHECK(talk.tolerates(Side::client, FrameRequest{}));
  CHECK(talk.tolerates(Side::client, StartContinuous{}));
}

TEST_CASE("Bad audio parameters can be received, and only refused") {
  const auto bad =
      GENERATE(StartEncoder{true, 0}, StartEncoder{true, 3}, StartEncoder{true, 2, Codec{2}});
  Talk talk;
  CHECK(talk.tolerates(Side::client, bad));
  talk.apply(bad);
  CHECK(talk.tolerates(Side::server, EncoderStatus{true}));
  talk.say(Side::server, EncoderStatus{false});
  CHECK_FALSE(talk.encoding());
}

TEST_CASE("Each Frame Request allows one frame, of the encoder that it was asked of") {
  Talk talk;
  talk.say(Side::client, start);
  talk.say(Side::server, EncoderStatus{true});
  talk.say(Side::client, FrameRequest{}, FrameRequest{});
  talk.say(Side::server, Frame{}, Frame{});
  CHECK(talk.tolerates(Side::server, Frame{}));

  talk.say(Side::client, FrameRequest{}, start);
  talk.say(Side::server, EncoderStatus{true});
  CHECK(talk.frames_requested() == 0);
}

TEST_CASE("Frames may cross a stop, but only rfbproxy sends one after acknowledging it") {
  Talk talk;
  talk.stream();
  talk.say(Side::client, stop);
  talk.say(Side::server, Frame{}, EncoderStatus{false});
  CHECK(talk.tolerates(Side::server, Frame{}));
  talk.say(Side::server, ContinuousStatus{false});
  CHECK(talk.forbids(Side::server, Frame{}));
  CHECK(talk.tolerates(Side::server, ContinuousStatus{false}));
}

TEST_CASE("A restart ends the earlier stream before the new encoder is acknowledged") {
  Talk talk;
  talk.stream();
  constexpr StartEncoder mp3{true, 1, Codec::mp3, 128};
  talk.say(Side::client, mp3);
  CHECK(talk.encoder() == start);
  CHECK(talk.tolerates(Side::server, EncoderStatus{true}));
  talk.say(Side::server, ContinuousStatus{false}, EncoderStatus{true});
  CHECK(talk.encoder() == mp3);
  CHECK_FALSE(talk.continuous());
}

TEST_CASE("rfbproxy's refusal of a second Start Continuous Updates does not end its stream") {
  Talk talk;
  talk.stream();
  talk.say(Side::client, StartContinuous{});
  talk.say(Side::server, ContinuousStatus{false}, Frame{});
  CHECK(talk.continuous());
  CHECK(talk.unanswered_continuous() == 0);
}

TEST_CASE("A server can answer more requests than the conversation remembers") {
  Talk talk;
  talk.say(Side::client, start);
  for (std::size_t i = 0; i < Conversation::remembered_requests; ++i) talk.say(Side::client, stop);
  talk.say(Side::server, EncoderStatus{true});
  CHECK(talk.tolerates(Side::server, EncoderStatus{true}));
}

}  // namespace
