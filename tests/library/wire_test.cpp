#include <algorithm>

#include "proto/rfb/messages/client.hpp"
#include "proto/wire/inspect.hpp"
#include "proto/wire/list.hpp"
#include "proto/wire/session.hpp"
#include "tests/catch.hpp"
#include "tests/rig/bytes.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::wire;

namespace {

// RDPSND's Formats is as unlike RFB as a message gets: little-endian but for one field, with a
// length that covers its body and items of varying size.
struct SoundFormat {
  static constexpr bool variable_size = true;
  std::uint16_t tag = 0;
  std::uint16_t channels = 0;
  std::uint32_t rate = 0;
  std::uint32_t bytes_per_second = 0;
  std::uint16_t block_align = 0;
  std::uint16_t bits = 0;
  Bytes extra{};

  static constexpr void layout(auto& io, auto& m) {
    io.field("tag", u16le, m.tag);
    io.field("channels", u16le, m.channels);
    io.field("rate", u32le, m.rate);
    io.field("bytes-per-second", u32le, m.bytes_per_second);
    io.field("block-align", u16le, m.block_align);
    io.field("bits", u16le, m.bits);
    io.sequence("extra", io.length("extra-size", u16le, m.extra), m.extra);
  }
};

struct SoundLimits {
  std::uint32_t formats = 3;
};

struct Formats {
  static constexpr std::string_view name = "Formats";
  std::uint32_t flags = 0;
  std::uint32_t volume = 0;
  std::uint16_t port = 0;
  std::uint8_t last_block = 0;
  std::uint16_t version = 0;
  List<SoundFormat> formats{};

  static constexpr void layout(auto& io, auto& m) {
    io.constant("type", u8, 7);
    io.padding(1);
    io.sized("body-size", u16le, [&] {
      io.field("flags", u32le, m.flags);
      io.field("volume", u32le, m.volume);
      io.padding(4);
      io.field("port", u16, m.port);
      const auto count = io.length("count", u16le, m.formats, &SoundLimits::formats);
      io.field("last-block", u8, m.last_block);
      io.field("version", u16le, m.version);
      io.padding(1);
      io.sequence("formats", count, m.formats);
    });
  }
};

struct Note {
  static constexpr std::string_view name = "Note";
  Piece payload{};

  static constexpr void layout(auto& io, auto& m) {
    io.sequence("text", io.length("length", u8, m.payload), m.payload);
  }
};

/// What xfreerdp 2.11 answers to xrdp.
const char* const xfreerdp_formats =
    "0700380003000000ffffffff0000000000000200000800000100020044ac000010b10200040010000000"
    "010002002256000088580100040010000000";

template <class M>
std::string serialised(const M& message) {
  Buffer buffer(size_of(message));
  const auto bytes = serialise(message, buffer);
  return bytes ? to_hex(*bytes) : std::string{bytes.error().field};
}

constexpr bool survives_a_round_trip_at_compile_time() {
  constexpr std::array<std::uint8_t, 2> extra{0xF9, 0x01};
  const std::array formats{SoundFormat{.tag = 0x11, .extra = extra}, SoundFormat{.rate = 48000}};
  std::array<std::uint8_t, 64> buffer{};
  const auto bytes = serialise(Formats{.port = 0x1234, .formats = formats}, buffer);
  const auto parsed = parse<Formats>(*bytes);
  auto item = parsed->formats.begin();
  return buffer[16] == 0x12 && parsed.size() == 62 && (*item).extra[0] == 0xF9 &&
         (*++item).rate == 48000;
}
static_assert(survives_a_round_trip_at_compile_time());

constexpr std::array<std::uint8_t, 8> key_event{4, 1, 0, 0, 0, 0, 0xFF, 0x0D};
static_assert(parse<rfb::KeyEvent>(key_event)->keysym == 0xFF0D);
static_assert(parse<rfb::KeyEvent>(Bytes{key_event}.first(7)).needed() == 8);
static_assert(parse<rfb::PointerEvent>(key_event).error().field == "message-type");
static_assert(size_of(rfb::SetPixelFormat{}) == 20);
static_assert(noexcept(parse<rfb::KeyEvent>(key_event)));

}  // namespace

TEST_CASE("Integers have their order and sign") {
  const Buffer bytes = from_hex("fffe 80000001 0102 01020304 8102030405060708");
  Reader in{bytes};
  CHECK(in.read(s16) == -2);
  CHECK(in.read(s32) == INT32_MIN + 1);
  CHECK(in.read(u16le) == 0x0201);
  CHECK(in.read(u32le) == 0x04030201);
  CHECK(in.read(u64) == 0x8102030405060708);

  Buffer buffer(bytes.size());
  Writer out{buffer};
  out.write(s16, -2);
  out.write(s32, INT32_MIN + 1);
  out.write(u16le, 0x0201);
  out.write(u32le, 0x04030201);
  out.write(u64, 0x8102030405060708);
  CHECK(buffer == bytes);
}

TEST_CASE("A reader's first failure sticks, and says how much it needed") {
  const Buffer bytes = from_hex("010203");
  Reader in{bytes};
  CHECK(in.read(u16) == 0x0102);
  CHECK(in.read(u32) == 0);
  CHECK(in.read(u8) == 0);
  CHECK(in.take(1).empty());
  in.fail(Cause::invalid_value, "later");
  CHECK(in.error().cause == Cause::need_more);
  CHECK(in.error().value == 6);
}

TEST_CASE("A writer stores nothing past its buffer, and counts on") {
  Buffer buffer = from_hex("eeeeeeeeee");
  Writer out{MutableBytes{buffer}.first(3)};
  out.write(u16, 0x0102);
  out.write(u16, 0x0304);
  out.write(as_bytes("abc"));
  out.patch(2, u16, 0x0506);
  CHECK(to_hex(buffer) == "0102eeeeee");
  CHECK(out.room().empty());
  CHECK(out.result().error().cause == Cause::no_room);
  CHECK(out.result().needed() == 7);
  out.rewind(2);
  out.write(u8, 9);
  CHECK(to_hex(*out.result()) == "010209");
}

TEST_CASE("A real RDPSND Formats is read and written through its layout") {
  const Buffer bytes = from_hex(std::string{xfreerdp_formats} + " aabb");
  const auto message = parse<Formats>(bytes);
  REQUIRE(message);
  CHECK(message.size() == 60);
  CHECK(message->flags == 3);
  CHECK(message->version == 8);
  std::vector<std::uint32_t> rates;
  for (const SoundFormat& format : message->formats) rates.push_back(format.rate);
  CHECK(rates == std::vector<std::uint32_t>{44100, 22050});
  CHECK(serialised(*message) == xfreerdp_formats);

  for (std::size_t size = 0; size < 60; ++size) {
    const auto part = parse<Formats>(Bytes{bytes}.first(size));
    REQUIRE(part.need_more());
    CHECK(part.needed() > size);
    CHECK(part.needed() <= 60);
    Buffer small(size);
    CHECK(serialise(*message, small).needed() == 60);
  }
}

TEST_CASE("Items of varying size are found one after another") {
  const std::string hex = to_hex(from_hex(
      "07 00 3b00 00*12 0fa0 0200 0a 0500 00 5500 00*14 0300 aabbcc 0100 0200 00*10 1000 0000"));
  const Buffer bytes = from_hex(hex);
  const auto message = parse<Formats>(bytes);
  REQUIRE(message);
  CHECK(message->port == 4000);
  const std::vector<SoundFormat> formats{message->formats.begin(), message->formats.end()};
  REQUIRE(formats.size() == 2);
  CHECK(to_hex(formats[0].extra) == "aabbcc");
  CHECK(formats[1].bits == 16);
  CHECK(serialised(Formats{.port = 4000, .last_block = 10, .version = 5, .formats = formats}) ==
        hex);
}

TEST_CASE("An error names its cause, message, field, value and offset") {
  Buffer bytes = from_hex(std::string{xfreerdp_formats} + " 00*100");
  SECTION("a constant") {
    bytes[0] = 8;
    CHECK(parse<Formats>(bytes).error() == Error{Cause::invalid_value, "Formats", "type", 8, 0});
  }
  SECTION("items that run past the stated length are no reason to wait") {
    bytes[18] = 3;
    CHECK(parse<Formats>(bytes).error() == Error{Cause::bad_length, "Formats", "body-size", 56, 2});
  }
  SECTION("a limit, by default and as given") {
    CHECK(parse<Formats>(bytes, SoundLimits{2}));
    CHECK(parse<Formats>(bytes, SoundLimits{1}).error() ==
          Error{Cause::over_limit, "Formats", "count", 2, 18});
    bytes[18] = 4;
    CHECK(parse<Formats>(bytes).error().cause == Cause::over_limit);
  }
  SECTION("but a longer body is skipped") {
    bytes[2] += 5;
    CHECK(parse<Formats>(bytes).size() == 65);
  }
}

TEST_CASE("A value that its field cannot hold is written only on request") {
  CHECK(serialised(rfb::PointerEvent{.position = {65536, 0}}) == "x");
  CHECK(serialised(rfb::PointerEvent{.position = {0, -1}}) == "y");
  CHECK(serialised(rfb::PointerEvent{.buttons = 256}) == "buttons");
  CHECK(serialised(rfb::SetPixelFormat{{.bits_per_pixel = 24}}) == "bits-per-pixel");
  const Buffer long_text(256);
  CHECK(serialised(Note{Bytes{long_text}}) == "length");
  CHECK(serialised(Note{Piece{Bytes{long_text}.first(1), 0, 2}}) == "text");

  Buffer buffer(20);
  CHECK(to_hex(*serialise_unchecked(rfb::SetPixelFormat{{.bits_per_pixel = 24}}, buffer)) ==
        "000000001818000100ff00ff00ff100800000000");
}

TEST_CASE("An inbox copies only a message that straddles two reads") {
  wire::detail::Inbox<8> inbox;
  const auto next = [&] { return inbox.read([](Bytes bytes) { return parse<Note>(bytes); }); };
  const Buffer first = from_hex("01 'a' 03 'b'");
  const Buffer second = from_hex("'cd' 01 'e' 08 'f'");
  inbox.feed(first);
  CHECK(next()->payload.data.data() == &first[1]);
  CHECK(next().need_more());
  CHECK(inbox.keep());
  inbox.feed(second);
  CHECK(as_text(next()->payload.data) == "bcd");
  CHECK(next()->payload.data.data() == &second[3]);
  CHECK(inbox.position() == 8);
  CHECK(next().error() == Error{Cause::no_room, "Note", "input buffer", 9, 8});
}

TEST_CASE("An inbox parses again only when what was asked for has come") {
  wire::detail::Inbox<256> inbox;
  int tries = 0;
  const Buffer bytes = from_hex("c8 00*200");
  for (const std::uint8_t& byte : bytes) {
    inbox.feed({&byte, 1});
    const auto note = inbox.read([&](Bytes view) { return ++tries, parse<Note>(view); });
    REQUIRE(static_cast<bool>(note) == (&byte == &bytes.back()));
    REQUIRE(inbox.keep());
  }
  CHECK(tries == 2);
}

TEST_CASE("An outbox takes all of a message or none") {
  wire::detail::Outbox<6> outbox;
  CHECK(outbox.push(Note{as_bytes("abc")}));
  CHECK(outbox.push(Note{as_bytes("de")}).error().cause == Cause::no_room);
  outbox.consume(1);
  CHECK(outbox.push(Note{as_bytes("de")}));
  Buffer buffer(8);
  CHECK(outbox.drain_into(buffer, Note{as_bytes("fg")}).needed() == 9);
  CHECK(to_hex(*outbox.drain_into(buffer, Note{as_bytes("f")})) == "6162630264650166");
  CHECK(outbox.pending().empty());
}

TEST_CASE("match calls the first handler that takes the event, and no other") {
  std::string calls;
  using Choice = std::variant<Note, Formats, Error>;
  for (const Choice& event : {Choice{Note{}}, Choice{Formats{}}, Choice{Error{}}}) {
    match(
        event, [&](const Formats&) { calls += 'f'; }, [&](const Note&) { calls += 'n'; },
        [&](const auto&) { calls += '?'; });
    match(event, [&](const Note&) { calls += 'N'; });
  }
  CHECK(calls == "nNf?");
}

static_assert(ErrorText{{Cause::invalid_value, "WebSocketFrame", "opcode", 3, 152}}.view() ==
              "WebSocketFrame: opcode: invalid value (3), at byte 152");

TEST_CASE("An error's text leaves out what the error lacks") {
  CHECK(ErrorText{Error{}}.view() == "no error");
  CHECK(ErrorText{{Cause::refused, "login"}}.view() == "login: refused");
  CHECK(ErrorText{{Cause::no_room, {}, "input", -10}}.view() == "input: buffer too small (-10)");
}

TEST_CASE("The longest error keeps its cause and its numbers") {
  const std::string name(1000, 'n');
  const std::string shown = name.substr(0, 80) + ": ";
  for (int number = 0; number < 256; ++number) {
    const auto cause = static_cast<Cause>(number);
    CHECK(ErrorText{{cause, name, name, INT64_MIN, UINT64_MAX}}.c_str() ==
          shown + shown + std::string{name_of(cause)} +
              " (-9223372036854775808), at byte 18446744073709551615");
  }
}

TEST_CASE("Secrets are equal only if they are the same") {
  const auto equal = [](std::string_view secret, std::string_view guess) {
    return equal_in_constant_time(as_bytes(secret), as_bytes(guess));
  };
  CHECK(equal("abc", "abc"));
  for (const char* guess : {"", "ab", "abd", "bbc", "abcabc"}) CHECK_FALSE(equal("abc", guess));
  CHECK_FALSE(equal("", "a"));
}
