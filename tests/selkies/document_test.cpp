#include "proto/selkies/document.hpp"

#include <array>

#include "proto/selkies/vnrit.hpp"
#include "tests/catch.hpp"
#include "tests/selkies/shown.hpp"

namespace {

using namespace proto;
using namespace proto::selkies;
using namespace deskproto::testing;
using Examples = std::initializer_list<std::pair<const char*, const char*>>;

template <class Any>
void check_examples(Examples examples) {
  for (const auto& [line, expected] : examples) {
    const auto message = parse<Any>(text(line));
    CHECK(shown(message) == expected);
    if (!message) continue;
    std::array<std::uint8_t, 200> buffer{};
    const auto again = std::visit([&](const auto& m) { return serialise(m, buffer); }, *message);
    CHECK(as_text(again->bytes) == line);
  }
}

std::string decoded(const Base64& field) {
  std::array<std::uint8_t, 100> buffer{};
  return std::string{as_text(*field.decode(buffer))};
}

static_assert([] {
  std::array<std::uint8_t, 16> buffer{};
  const auto raw = serialise(document::Wheel{0, -120}, buffer);
  return std::get<document::Wheel>(*parse<document::FromClient>(*raw)).dy == -120;
}());

// The document cuts its longer examples short with dots; here they end at a whole group.
TEST_CASE("the document's examples from the server") {
  check_examples<document::FromServer>({
      {"s,0,64,/9j/4AAQSkZJRgAB", "Stripe y=0 height=64 size=12 base64=/9j/4AAQSkZJRgAB"},
      {"s,128,64,/9j/4AAQ", "Stripe y=128 height=64 size=6 base64=/9j/4AAQ"},
      {"a,T3B1c0hlYWQB", "Audio size=9 base64=T3B1c0hlYWQB"},
      {R"(cursor,{"x":512,"y":384,"visible":true})",
       R"(Cursor json={"x":512,"y":384,"visible":true})"},
      {"clipboard,SGVsbG8gV29ybGQh", "Clipboard size=12 base64=SGVsbG8gV29ybGQh"},
      {"clipboard_start,text/plain,10000", "ClipboardStart mime-type=text/plain total=10000"},
      {"clipboard_data,SGVsbG8=", "ClipboardData size=5 base64=SGVsbG8="},
      {"clipboard_finish", "ClipboardFinish"},
      {"system,resolution,1920x1080", "Resolution width=1920 height=1080"},
      {"system,framerate,30", "Framerate fps=30"},
      {"system,encoder,jpeg", "Encoder encoder=jpeg"},
      {"system,bitrate,2500", "Bitrate kbps=2500"},
      {"system,latency,15", "Latency milliseconds=15"},
      {"system,reload", "Reload"},
      {R"(system,ui_config,{"version":"1",...})", R"(UiConfig json={"version":"1",...})"},
      {R"(stats,{"fps":30.0,"clients":1})", R"(Stats json={"fps":30.0,"clients":1})"},
      {"ping,1705500000.123", "Ping decimal=1705500000.123"},
  });
  using document::FromServer;
  CHECK(decoded(std::get<document::Audio>(*parse<FromServer>(text("a,T3B1c0hlYWQB"))).opus) ==
        "OpusHead\1");
  CHECK(decoded(std::get<Clipboard>(*parse<FromServer>(text("clipboard,SGVsbG8gV29ybGQh"))).data) ==
        "Hello World!");
}

TEST_CASE("the document's examples from the client") {
  check_examples<document::FromClient>({
      {"m,512,384", "PointerMove x=512 y=384"},
      {"m,1024,768", "PointerMove x=1024 y=768"},
      {"b,1,1", "Button button=1 pressed=true"},
      {"b,1,0", "Button button=1 pressed=false"},
      {"b,3,1", "Button button=3 pressed=true"},
      {"w,0,-120", "Wheel dx=0 dy=-120"},
      {"w,0,120", "Wheel dx=0 dy=120"},
      {"w,-120,0", "Wheel dx=-120 dy=0"},
      {"k,65,1", "Key keysym=65 pressed=true"},
      {"k,65507,0", "Key keysym=65507 pressed=false"},
      {"c,SGVsbG8gV29ybGQh", "SetClipboard size=12 base64=SGVsbG8gV29ybGQh"},
      {"pong,1705500000.123", "Pong decimal=1705500000.123"},
      {"_r,cycleDecoder", "Request action=cycleDecoder"},
      {"_r,toggleKeyboard", "Request action=toggleKeyboard"},
      {"_r,requestFullRefresh", "Request action=requestFullRefresh"},
      {"_r,requestStats", "Request action=requestStats"},
  });
}

TEST_CASE("a bad message names its field") {
  check_examples<document::FromClient>({
      {"", "text message/: unknown type"},
      {"mm,1,2", "text message/: unknown type"},
      {"s,0,64,AAAA", "text message/: unknown type"},
      {"m,1", "PointerMove/y: invalid value"},
      {"m,1,", "PointerMove/y: invalid value"},
      {"m 1,2", "PointerMove/x: invalid value"},
      {"m,1.5,2", "PointerMove/x: invalid value"},
      {"m,2147483648,0", "PointerMove/x: invalid value"},
      {"m,-2147483648,0", "PointerMove x=-2147483648 y=0"},
      {"m,1,2,0,0", "PointerMove/extra field: invalid value"},
      {"b,0,1", "Button/button: invalid value"},
      {"b,257,1", "Button/button: invalid value"},
      {"k,65,2", "Key/pressed: invalid value"},
      {"k,-1,1", "Key/keysym: invalid value"},
      {"k,18446744073709551681,1", "Key/keysym: invalid value"},
      {"c,SGVsbG8", "SetClipboard/data: invalid value"},
      {"_r,reboot", "Request/action: invalid value"},
      {"r,0x10", "Resize/width: invalid value"},
      {"pong,NaN", "Pong/timestamp: invalid value"},
  });
  CHECK(parse<document::FromClient>(text("m,10,y")).error().offset == 5);
  CHECK(shown(parse<document::FromClient>(binary("m,1,2"))) == "binary message/: unknown type");
}

TEST_CASE("text that would not parse again is not written") {
  std::array<std::uint8_t, 40> buffer{};
  CHECK(serialise(ClipboardStart{"text/plain,1", 2}, buffer).error().field == "mime-type");
  CHECK(serialise(Stats{"{\xFF}"}, buffer).error().field == "json");
  CHECK(as_text(serialise_unchecked(document::Button{0, true}, buffer)->bytes) == "b,0,1");
  CHECK(as_text(serialise(Clipboard{as_bytes("Hello World!")}, buffer)->bytes) ==
        "clipboard,SGVsbG8gV29ybGQh");
  CHECK(serialise(Clipboard{as_bytes("Hello World!")}, {}).needed() == 26);
}

TEST_CASE("stripes and pointers must lie within the last resolution") {
  document::Observer observer;
  const auto server = [&](const char* line) {
    return observer.receive_from_server(text(line)).error().cause;
  };
  const auto client = [&](const char* line) {
    return observer.receive_from_client(text(line)).error().cause;
  };
  CHECK(server("s,0,64,AAAA") == Cause::out_of_order);
  CHECK(client("m,0,0") == Cause::out_of_order);
  CHECK(server("system,resolution,640x480") == Cause::none);
  CHECK(server("s,448,32,AAAA") == Cause::none);
  CHECK(server("s,448,33,AAAA") == Cause::out_of_bounds);
  CHECK(server("s,4294967295,2,AAAA") == Cause::out_of_bounds);
  CHECK(client("m,639,479") == Cause::none);
  for (const char* line : {"m,640,0", "m,0,480", "m,-1,0", "m,0,-1"}) {
    CHECK(client(line) == Cause::out_of_bounds);
  }
  CHECK(client("pong,1") == Cause::out_of_order);
  CHECK(server("ping,1") == Cause::none);
  CHECK(client("pong,1") == Cause::none);
}

TEST_CASE("clipboard chunks must add up") {
  document::Client client{{.limits = {.clipboard_bytes = 6}}};
  const auto cause = [&](const char* line) { return client.receive(text(line)).error().cause; };
  CHECK(cause("clipboard_data,AAAA") == Cause::out_of_order);
  CHECK(cause("clipboard_start,text/plain,7") == Cause::over_limit);
  CHECK(cause("clipboard,AAAAAAAAAA==") == Cause::over_limit);
  CHECK(cause("clipboard_start,text/plain,4") == Cause::none);
  CHECK(cause("clipboard_data,AAAA") == Cause::none);
  SECTION("exactly") {
    CHECK(cause("clipboard_data,AA==") == Cause::none);
    CHECK(cause("clipboard_finish") == Cause::none);
  }
  SECTION("too few") { CHECK(cause("clipboard_finish") == Cause::bad_length); }
  SECTION("too many") { CHECK(cause("clipboard_data,AAAA") == Cause::bad_length); }
  SECTION("overtaken") { CHECK(cause("clipboard,") == Cause::none); }
  CHECK(cause("clipboard_finish") == Cause::out_of_order);
}

TEST_CASE("a write that fails leaves the session as it was") {
  document::Server server;
  std::array<std::uint8_t, 40> buffer{};
  const document::Stripe stripe{0, 64, {}};
  CHECK(server.send(document::Resolution{64, 64}, {}).error().cause == Cause::no_room);
  CHECK(server.send(stripe, buffer).error().cause == Cause::out_of_order);
  CHECK(server.send_unchecked(stripe, buffer));
  CHECK(server.send(document::Resolution{64, 64}, buffer));
  CHECK(server.send(stripe, buffer));
}

TEST_CASE("a wheel clicks once for each 120 units") {
  document::WheelTravel travel;
  CHECK(travel.clicks({0, 120}) == Point{0, 1});
  CHECK(travel.clicks({-240, -120}) == Point{-2, -1});
  CHECK(travel.clicks({0, 100}) == Point{});
  CHECK(travel.clicks({0, 100}) == Point{0, 1});
  CHECK(travel.clicks({0, -120}) == Point{0, -1});
  CHECK(travel.clicks({INT32_MIN, INT32_MAX}) == Point{-64, 64});
}

TEST_CASE("vnrit's commands") {
  check_examples<vnrit::FromClient>({
      {"ma,10,20", "PointerMove x=10 y=20"},
      {"mr,-3,4", "PointerMoveBy dx=-3 dy=4"},
      {"md,1", "ButtonDown button=1"},
      {"mu,3", "ButtonUp button=3"},
      {"md,4", "ButtonDown/button: invalid value"},
      {"ms,-0.05", "Scroll decimal=-0.05"},
      {"kd,KeyA", "KeyDown code=KeyA"},
      {"ku,ShiftRight", "KeyUp code=ShiftRight"},
      {R"({"type":"ready"})", R"(Signal json={"type":"ready"})"},
  });
}

TEST_CASE("a positive ms scrolls down") {
  for (const auto& [line, clicks] : {std::pair{"ms,120", 3},
                                     {"ms,-120", -3},
                                     {"ms,1", 1},
                                     {"ms,0", 0},
                                     {"ms,59.9", 1},
                                     {"ms,60", 2},
                                     {"ms,1e-7", 1},
                                     {"ms,-1e+9", -20},
                                     {"ms,106.666666666666666666666667", 3}}) {
    CHECK(std::get<vnrit::Scroll>(*parse<vnrit::FromClient>(text(line))).clicks() == clicks);
  }
  for (const char* line : {"ms,", "ms,.", "ms,1.", "ms,1.2.3", "ms,1e", "ms,1e99", "ms,Infinity"}) {
    CHECK_FALSE(parse<vnrit::FromClient>(text(line)));
  }
}

TEST_CASE("key codes name physical keys, with left and right apart") {
  for (const PhysicalKey& key : physical_keys) REQUIRE(find_key(key.code) == &key);
  CHECK(find_key("KeyQ")->scancode == 0x10);
  CHECK(find_key("KeyQ")->keysym == 'q');
  CHECK(find_key("AltRight")->scancode == 0xB8);
  CHECK(find_key("F24")->keysym == 0xFFD5);
  CHECK(find_key("IntlBackslash")->scancode != find_key("Backslash")->scancode);
  for (const std::string modifier : {"Shift", "Control", "Alt", "Meta"}) {
    const PhysicalKey* left = find_key(modifier + "Left");
    const PhysicalKey* right = find_key(modifier + "Right");
    CHECK(left->scancode != right->scancode);
    CHECK(left->keysym + 1 == right->keysym);
  }
  for (const char* unknown : {"", "keya", "Key", "Zzz"}) CHECK(find_key(unknown) == nullptr);
}

}  // namespace
