#include <array>
#include <vector>

#include "tests/websocket/samples.hpp"

using namespace websocket_test;

namespace {

/// A client's frame, with a mask of zeros.
std::string from_client(std::string_view first_byte, const std::string& payload = {}) {
  return hex(first_byte) + static_cast<char>(0x80 + payload.size()) + hex("00000000") + payload;
}

template <class AnySession>
std::string written(AnySession& session, const Outgoing& message) {
  std::vector<std::uint8_t> buffer(message.payload.size() + 5000);
  const auto frame = session.send(message, buffer);
  REQUIRE(frame);
  return std::string{as_text(*frame)};
}

}  // namespace

TEST_CASE("the frames of RFC 6455, 5.7, are read") {
  CHECK(run(open_client(), hex("81 05 48656c6c6f")).events == "<text Hello>");
  CHECK(run(open_server(), hex("81 85 37fa213d 7f9f4d5158")).events == "<text Hello>");
  CHECK(run(open_client(), hex("01 03 48656c  80 02 6c6f")).events == "<text Hello>");
  CHECK(run(open_server(), hex("8a 85 37fa213d 7f9f4d5158")).events == "<pong Hello>");

  const Outcome pinged = run(open_client(), hex("89 05 48656c6c6f"));
  CHECK(pinged.events == "<ping Hello>");
  CHECK(pinged.output == hex("8a 85 37fa213d 7f9f4d5158"));

  const std::string medium(256, 'm');
  const std::string large(65536, 'l');
  CHECK(run(open_client(), hex("82 7e 0100") + medium).events == "<binary " + medium + ">");
  CHECK(run(open_client(), hex("82 7f 0000000000010000") + large).events ==
        "<binary " + large + ">");
}

TEST_CASE("the frames of RFC 6455, 5.7, are written") {
  Server server = open_server();
  Client client = open_client();
  CHECK(written(server, {Opcode::text, as_bytes("Hello")}) == hex("81 05 48656c6c6f"));
  CHECK(written(client, {Opcode::text, as_bytes("Hello")}) == hex("81 85 37fa213d 7f9f4d5158"));
  CHECK(written(server, {Opcode::text, as_bytes("Hel"), false}) == hex("01 03 48656c"));
  REQUIRE(server.send(Ping{as_bytes("Hello")}));
  CHECK(written(server, {Opcode::text, as_bytes("lo")}) == hex("89 05 48656c6c6f  80 02 6c6f"));
  CHECK(server.pending_output().empty());
}

TEST_CASE("each length has its shortest spelling") {
  const auto [size, header] =
      GENERATE(table<std::size_t, std::string>({{0, "82 00"},
                                                {125, "82 7d"},
                                                {126, "82 7e 007e"},
                                                {65535, "82 7e ffff"},
                                                {65536, "82 7f 0000000000010000"}}));
  std::string payload(size, '\0');
  for (std::size_t i = 0; i < size; ++i) payload[i] = static_cast<char>(i % 251);
  Server server = open_server();
  std::array<std::uint8_t, max_header_size> buffer{};
  CHECK(as_text(*server.send_header(Outgoing{.payload = as_bytes(payload)}, buffer)) ==
        hex(header));

  Client client = open_client();
  Outcome outcome;
  feed(server, written(client, {.payload = as_bytes(payload)}), outcome);
  CHECK(outcome.events == "<binary " + payload + ">");
}

TEST_CASE("masking agrees with its definition at every length, offset and alignment") {
  constexpr MaskKey key{0x12, 0x34, 0x56, 0x78};
  for (std::size_t size = 0; size < 140; ++size) {
    for (std::size_t offset = 0; offset < 9; ++offset) {
      std::vector<std::uint8_t> data(offset + size);
      for (std::size_t i = 0; i < data.size(); ++i) data[i] = static_cast<std::uint8_t>(i * 7);
      std::vector<std::uint8_t> expected = data;
      for (std::size_t i = offset; i < data.size(); ++i) expected[i] ^= key[i % 4];
      apply_mask(Bytes{data}.subspan(offset), data.data() + offset, key, offset);
      REQUIRE(data == expected);
    }
  }
  static_assert([] {
    std::array<std::uint8_t, 40> data{};
    apply_mask(data, data.data(), {1, 2, 3, 4}, 1);
    return data[0] == 2 && data[39] == 1;
  }());
}

TEST_CASE("control frames pass between the fragments of a message") {
  const Outcome outcome =
      run(open_server(), from_client("01", "\xe2") + from_client("89", "p") + from_client("00") +
                             from_client("00", "\x82\xac") + from_client("80") + from_client("82"));
  CHECK(outcome.events == "<text \xe2<ping p>\x82\xac><binary >");
  CHECK(outcome.output == hex("8a 01 70"));
  CHECK(outcome.stage == Stage::open);
}

TEST_CASE("a bad frame gets the close code that RFC 6455 names") {
  const auto [input, code] = GENERATE(table<std::string, int>({
      {hex("82 01 00"), 1002},
      {from_client("c2"), 1002},
      {from_client("a2"), 1002},
      {from_client("92"), 1002},
      {from_client("83"), 1002},
      {from_client("8b"), 1002},
      {from_client("09"), 1002},
      {hex("89 fe"), 1002},
      {from_client("80"), 1002},
      {from_client("02") + from_client("82"), 1002},
      {hex("82 fe 007d"), 1002},
      {hex("82 ff 000000000000ffff"), 1002},
      {hex("82 ff 8000000000000000"), 1002},
      {from_client("88", hex("03")), 1002},
      {from_client("88", hex("03e7")), 1002},
      {from_client("88", hex("03ec")), 1002},
      {from_client("88", hex("03ed")), 1002},
      {from_client("88", hex("03ee")), 1002},
      {from_client("88", hex("03f7")), 1002},
      {from_client("88", hex("1388")), 1002},
      {from_client("88", hex("03e8 ff")), 1007},
      {from_client("81", "twelve bytes" + hex("c0 af")), 1007},
      {from_client("81", hex("ed a0 80")), 1007},
      {from_client("81", hex("f4 90 80 80")), 1007},
      {from_client("81", hex("41 e2 82")), 1007},
      {from_client("01", hex("e2")) + from_client("80"), 1007},
      {hex("82 ff 0000000000100001 00000000"), 1009},
      {hex("82 ff 7fffffffffffffff 00000000"), 1009},
      {from_client("02", "x") + hex("80 ff 0000000000100000 00000000"), 1009},
  }));
  CAPTURE(input);
  const Outcome outcome = run(open_server(), input + from_client("82", "later"));
  CHECK(outcome.stage == Stage::closed);
  CHECK(outcome.events.find('>') == std::string::npos);
  CHECK(run(open_client(), outcome.output).events ==
        "<close " + std::to_string(code) + " " + std::string{outcome.error.field} + ">");
}

TEST_CASE("a client refuses a masked frame") {
  const Outcome outcome = run(open_client(), from_client("82"));
  CHECK(outcome.error ==
        Error{Cause::invalid_value, "WebSocketFrame", "mask bit", 1, rfc_response.size()});
  CHECK(run(open_server(), outcome.output).events == "<close 1002 mask bit>");
}

TEST_CASE("the limit is for each message, and can be changed") {
  const Server server = open_server({.client_message_bytes = 3});
  const std::string full = from_client("02", "ab") + from_client("80", "c");
  CHECK(run(server, full + full).events == "<binary abc><binary abc>");
  CHECK(run(server, from_client("82", "abcd")).error.cause == Cause::over_limit);
}

TEST_CASE("a Close is echoed once, and ends the session") {
  const Outcome outcome =
      run(open_server(), from_client("88", hex("0fa0") + "bye") + from_client("89"));
  CHECK(outcome == Outcome{"<close 4000 bye>", hex("88 02 0fa0"), {}, Stage::closed});
  CHECK(run(open_server(), from_client("88")) ==
        Outcome{"<close 1005 >", hex("88 00"), {}, Stage::closed});

  Server server = open_server();
  REQUIRE(server.send(Close{CloseCode::going_away, "x"}));
  CHECK(server.send(Ping{}).error().cause == Cause::out_of_order);
  CHECK(run(server, from_client("82", "late") + from_client("88", hex("03e9"))) ==
        Outcome{"<binary late><close 1001 >", hex("88 03 03e9 78"), {}, Stage::closed});
}

TEST_CASE("a flood of pings keeps the last one's pong, and room for a Close") {
  Server server = open_server();
  std::string flood;
  for (int i = 0; i < 100; ++i) flood += from_client("89", std::string(125, 'x'));
  Outcome outcome;
  feed(server, flood + from_client("89", "last"), outcome);
  CHECK(take_output(server) == hex("8a 04") + "last");
  feed(server, flood + from_client("83"), outcome);
  CHECK(outcome.output.ends_with(hex("88 08 03ea") + "opcode"));
}

TEST_CASE("a session does not write what the protocol forbids") {
  std::array<std::uint8_t, 16> buffer{};
  Server server = open_server();
  const std::string too_long(126, 'x');
  CHECK(Server{crypto}.send(Outgoing{}, buffer).error().cause == Cause::out_of_order);
  CHECK(server.send(Ping{as_bytes(too_long)}).error().cause == Cause::invalid_value);
  CHECK(server.send(Close{CloseCode{1006}}).error().field == "code");
  CHECK(server.send(Close{CloseCode::normal, "\xff"}).error().field == utf8_field);
  CHECK(server.send(Outgoing{Opcode::text, as_bytes("\xe2")}, buffer).error().field == utf8_field);
  CHECK(server.send(Outgoing{Opcode::ping}, buffer).error().field == "type");
  CHECK(server.send(Outgoing{Opcode::text, as_bytes(too_long), false}, buffer).needed() == 130);
  CHECK(written(server, {Opcode::binary, {}, false}) == hex("02 00"));
  CHECK(server.send(Outgoing{Opcode::text}, buffer).error().cause == Cause::out_of_order);

  Client client = open_client();
  crypto.working = false;
  CHECK(client.send(Outgoing{}, buffer).error().field == "randomness");
  crypto.working = true;
}

TEST_CASE("unchecked frames are written as they are asked for") {
  std::array<std::uint8_t, 32> buffer{};
  const auto bytes = [&](const FrameHeader& header) {
    return std::string{as_text(*serialise_frame_unchecked(header, as_bytes("A"), buffer))};
  };
  CHECK(bytes({.fin = false, .reserved = FrameHeader::rsv1, .opcode = Opcode{11}, .length = 1}) ==
        hex("4b 01 41"));
  CHECK(bytes({.length = 1, .forced_length_bytes = 2}) == hex("82 7e 0001 41"));
  CHECK(bytes({.masked = true, .mask = {1, 2, 3, 4}, .length = UINT64_MAX}) ==
        hex("82 ff ffffffffffffffff 01020304 40"));
}

TEST_CASE("the end of the stream is an error only within a message") {
  const auto [input, cause] =
      GENERATE(table<std::string, Cause>({{from_client("82", "whole"), Cause::none},
                                          {hex("82"), Cause::truncated},
                                          {hex("89 81 00000000"), Cause::truncated},
                                          {from_client("02", "part"), Cause::truncated}}));
  Server server = open_server();
  Outcome outcome;
  feed(server, input, outcome);
  CHECK(server.finish().error().cause == cause);
  CHECK(server.error().cause == cause);
}
