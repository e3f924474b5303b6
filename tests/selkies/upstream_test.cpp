#include "proto/selkies/upstream.hpp"

#include <array>

#include "tests/allocations.hpp"
#include "tests/catch.hpp"
#include "tests/selkies/shown.hpp"

namespace {

using namespace proto;
using namespace proto::selkies;
using namespace deskproto::testing;
using namespace std::literals;

TEST_CASE("what the upstream client sends") {
  for (const auto& [line, expected] : {
           std::pair{R"(SETTINGS,{"a":1,"b":2})", R"(Settings json={"a":1,"b":2})"},
           {"cr", "ReadClipboard"},
           {"_gz,1", "Compression enabled=true"},
           {"START_AUDIO", "StartAudio"},
           {"r,800x600,primary", "Resize width=800 height=600 display=primary"},
           {"s,96", "Scaling decimal=96"},
           {"CLIENT_FRAME_ACK 65535", "FrameAck frame-id=65535"},
           {"CLIENT_FRAME_ACK,1", "FrameAck/frame-id: invalid value"},
           {"m,10,20,1,0", "PointerMove x=10 y=20 mask=1 clicks=0"},
           {"m2,0,0,8,1", "PointerMoveBy dx=0 dy=0 mask=8 clicks=1"},
           {"kd,97", "KeyDown keysym=97"},
           {"kd,KeyA", "KeyDown/keysym: invalid value"},
           {"kh,97,65505", "KeysHeld keysyms=97,65505"},
           {"kh,97,,1", "KeysHeld/keysyms: invalid value"},
           {"cws,7,12", "TextStart transfer=7 total=12"},
           {"js,b,0,1,1", "Gamepad fields=b,0,1,1"},
           {"cmd,echo a,b", "Command command=echo a,b"},
       }) {
    CHECK(shown(parse<upstream::FromClient>(text(line))) == expected);
  }
}

TEST_CASE("binary frames are big-endian") {
  const auto read = [](std::string_view bytes) {
    return shown(parse<upstream::FromServer>(binary(bytes)));
  };
  CHECK(read("\3\0\1\2\0\100jpeg"sv) == "JpegStripe frame-id=258 y=64 jpeg=jpeg");
  CHECK(read("\4\1\0\7\0\0\5\0\2\320nal"sv) ==
        "H264Stripe frame-type=1 frame-id=7 y=0 width=1280 height=720 annex-b=nal");
  CHECK(read("\1\0opus"sv) == "Audio opus=opus");
  CHECK(read("\1\1\0\0\0\11\0\0\4\3\157oldnew"sv) ==
        "Audio time=9 =1027 payload-type=111 copies=old opus=new");
  CHECK(parse<upstream::FromServer>(binary("\4\1\0\7"sv)).error().cause == Cause::truncated);
  CHECK(read("\11") == "binary message/: unknown type");
  CHECK(read("") == "binary message/: unknown type");
}

TEST_CASE("video needs the greeting, and each H.264 stream its key frame") {
  upstream::Server server;
  std::array<std::uint8_t, 40> buffer{};
  const auto cause = [&](const auto& message) {
    return server.send(message, buffer).error().cause;
  };
  const auto frame = [&](std::uint8_t key, std::uint16_t y, std::uint16_t width) {
    return cause(upstream::H264Stripe{key, 0, y, width, 64});
  };
  CHECK(frame(1, 0, 64) == Cause::out_of_order);
  CHECK(cause(upstream::Mode{"webrtc"}) == Cause::unsupported);
  CHECK(cause(upstream::Mode{"websockets"}) == Cause::none);
  CHECK(server.receive(text("CLIENT_FRAME_ACK 0")).error().cause == Cause::out_of_order);
  CHECK(frame(0, 0, 64) == Cause::out_of_order);
  CHECK(frame(1, 0, 64) == Cause::none);
  CHECK(frame(0, 0, 64) == Cause::none);
  CHECK(frame(0, 64, 64) == Cause::out_of_order);
  CHECK(frame(0, 0, 128) == Cause::out_of_order);
  CHECK(server.receive(text("CLIENT_FRAME_ACK 0")));
  CHECK(cause(upstream::PipelineResetting{"primary"}) == Cause::none);
  CHECK(frame(0, 0, 64) == Cause::out_of_order);
}

TEST_CASE("compression must be agreed") {
  upstream::Observer observer;
  CHECK(observer.receive_from_server(text("_gz,1")).error().cause == Cause::not_negotiated);
  CHECK(observer.receive_from_client(text("_gz,1")));
  CHECK(observer.receive_from_client(binary("\5gzip")).error().cause == Cause::not_negotiated);
  CHECK(observer.receive_from_server(text("_gz,1")));
  CHECK(observer.receive_from_client(binary("\5gzip")));
}

TEST_CASE("chunks belong to the transfer that they name") {
  upstream::Server server;
  CHECK(server.receive(text("cws,a,3")));
  CHECK_FALSE(server.receive(text("cbd,a,AAAA")));
  CHECK(server.receive(text("cwd,a,AAAA")));
  CHECK(server.receive(text("cwe,a")));
  CHECK(server.receive(text("cws,a,3")));
  CHECK_FALSE(server.receive(text("cwd,b,AAAA")));
  CHECK_FALSE(server.receive(text("cwe,a")));
}

TEST_CASE("bits 3 and 4 are the wheel or the side buttons") {
  upstream::ButtonMask mask;
  CHECK(mask.apply(0, 1).scroll == Point{});
  const auto notch = mask.apply(8 | 1, 1);
  CHECK(notch.scroll == Point{0, 1});
  CHECK(notch.buttons == 1);
  CHECK(mask.apply(8, 1).scroll == Point{});
  CHECK(mask.apply(8, 0).buttons == 0);
  CHECK(mask.apply(16, 1000).scroll == Point{0, -64});
  CHECK(mask.apply(64, 2).scroll == Point{-2, 0});
  CHECK(mask.apply(8, 0).buttons == 1 << 7);
  CHECK(mask.apply(16 | 4, 0).buttons == (1 << 8 | 4));
  CHECK(mask.apply(0, 0).buttons == 0);
}

TEST_CASE("a whole conversation allocates nothing") {
  int delivered = 0;
  const auto allocations = allocations_in([&] {
    upstream::Server server;
    upstream::Client client;
    std::array<std::uint8_t, 400> buffer{};
    const std::array<std::uint8_t, 200> payload{};
    const auto pass = [&](auto& from, auto& to, const auto& message) {
      delivered += to.receive(*from.send(message, buffer)) ? 1 : 0;
    };
    pass(server, client, upstream::Mode{"websockets"});
    pass(server, client, upstream::H264Stripe{1, 0, 0, 64, 64, payload});
    pass(server, client, Clipboard{Bytes{payload}});
    pass(server, client, Ping{{1500, 3}});
    pass(client, server, upstream::FrameAck{0});
    pass(client, server, upstream::Settings{"{}"});
  });
  CHECK(allocations == 0);
  CHECK(delivered == 6);
}

}  // namespace
