// Order and negotiation, after the handshake.

#include "proto/rfb/update_writer.hpp"
#include "tests/catch.hpp"
#include "tests/rig/sessions.hpp"

using namespace deskproto::testing;
using namespace proto;
using namespace proto::rfb;
using E = Encoding;

namespace {

constexpr std::string_view update_request = " 03 00 0000 0000 0001 0001 ";

std::string list(std::initializer_list<E> encodings) {
  std::string hex = " 02 00 " + hex_number(std::ssize(encodings), 2);
  for (const E encoding : encodings) hex += hex_number(static_cast<int>(encoding), 4);
  return hex;
}

Host host_of(std::initializer_list<E> encodings, ServerConfig config = open_server()) {
  Host host{config, nullptr};
  host.join().feed(list(encodings) + std::string{update_request});
  return host;
}

std::string said(Record& end) { return to_hex(std::exchange(end.output, {})); }

}  // namespace

TEST_CASE("Nothing is sent before the handshake ends") {
  Viewer viewer{{}, nullptr};
  Host host{open_server(), nullptr};
  CHECK(viewer->send(KeyEvent{}).error().cause == Cause::out_of_order);
  CHECK(host->send(Bell{}).error().cause == Cause::out_of_order);
  CHECK(host.announce().error().cause == Cause::out_of_order);
  CHECK(viewer->pending_output().empty());
}

TEST_CASE("An extension cannot be sent until the other end has offered it") {
  Viewer viewer{{.encodings = all_encodings()}, nullptr};
  viewer.join({8, 8});
  Host host = host_of({E::raw});
  for (const Result<void>& status :
       {viewer->send(ClientFence{}), viewer->send(EnableContinuousUpdates{}),
        viewer->send(SetDesktopSize{}), viewer->send(ClientXvp{}), viewer->send(QemuKeyEvent{}),
        viewer->send(QemuAudioEnable{}), viewer->send(ClipboardAction<Side::client>{}),
        viewer->send(replit_audio::StartEncoder{}), host->send(ServerFence{}),
        host->send(EndOfContinuousUpdates{}), host->send(ServerXvp{}), host->send(QemuAudioState{}),
        host->send(ClipboardAction<Side::server>{}), host->send(SetColourMapEntries{})}) {
    CAPTURE(status.error().message);
    CHECK(status.error().cause == Cause::not_negotiated);
  }
  CHECK(viewer->pending_output().empty());
  CHECK(host->pending_output().empty());
  CHECK_FALSE(viewer->error());

  CHECK(viewer->send_unchecked(ClientXvp{}));
  CHECK(to_hex(viewer->pending_output()) == "fa000100");
}

TEST_CASE("A scripted server says only what it is told to, and goes by that") {
  Server server{{.scripted = true}};
  const auto said = [&] {
    const std::string hex = to_hex(server.pending_output());
    server.consume_output(server.pending_output().size());
    return hex;
  };
  const auto hear = [&](std::string_view bytes) {
    for ([[maybe_unused]] const Event& event : server.receive(as_bytes(bytes))) {
    }
  };
  CHECK(said().empty());
  REQUIRE(server.send_unchecked(ServerVersion{{3, 3}}));
  CHECK(said() == to_hex(as_bytes("RFB 003.003\n")));
  hear("RFB 003.003\n");
  CHECK(said().empty());
  REQUIRE(server.send_unchecked(SecurityDictated{Security::none}));
  hear("\1");
  CHECK(said() == "00000001");
  REQUIRE(server.send_unchecked(ServerInit{{8, 8}, rgb888, {}}));
  CHECK(server.running());
  said();

  // No update was asked for, and DesktopSize was not listed.
  REQUIRE(server.send_unchecked(FramebufferUpdate{1}));
  std::array<std::uint8_t, 32> buffer{};
  const auto written = server.send_unchecked(DesktopSize{{9, 7}}, buffer);
  REQUIRE(written);
  CHECK(to_hex(*written) == "000000010000000000090007ffffff21");
  CHECK(server.conversation().size() == Size{9, 7});
  CHECK_FALSE(server.error());
}

TEST_CASE("One that is received anyway ends the session, unless that is tolerant") {
  const bool tolerant = GENERATE(false, true);
  ServerConfig config = open_server();
  config.tolerant = tolerant;
  Host host{config, nullptr};
  host.join().feed("fa 00 01 02 05 00 0001 0002");
  Viewer viewer{{.tolerant = tolerant}, nullptr};
  viewer.join({8, 8});
  for (const std::uint8_t byte :
       from_hex("00 00 0001 " + rectangle({0, 0, 1, 1}, E::hextile) + "02 00000000")) {
    viewer.feed({&byte, 1});
  }
  if (tolerant) {
    CHECK(host.events() == Lines{"ClientXvp version=1 code=2(shutdown) !not negotiated, ClientXvp",
                                 "PointerEvent buttons=0 x=1 y=2"});
    REQUIRE(viewer.events().size() == 3);
    CHECK(viewer.events()[1].ends_with("!not negotiated, Hextile, encoding=5"));
  } else {
    CHECK(host.events().empty());
    CHECK(host->error() == Error{Cause::not_negotiated, "ClientXvp", {}, 0, 14});
    CHECK(host->send(Bell{}).error() == host->error());
    CHECK(show(viewer->error()) == "not negotiated, Hextile, encoding=5");
  }
}

TEST_CASE("An encoding that was dropped may still be on its way") {
  constexpr std::array hextile{E::hextile};
  Viewer viewer{{.encodings = hextile}, nullptr};
  REQUIRE(viewer.join({8, 8})->send(SetEncodings{}));
  viewer.feed("00 00 0001 " + rectangle({0, 0, 1, 1}, E::hextile) + "02 00000000");
  CHECK(viewer.events().size() == 3);
}

TEST_CASE("What has no known end is named, and ends the session") {
  const auto from = [](Side side, const std::string& hex) {
    Watcher watcher{nullptr};
    watcher.join({8, 8}).feed(side, hex);
    return show(watcher->error(side));
  };
  CHECK(from(Side::client, "07") == "unknown type, UltraVNC file transfer, message-type=7");
  CHECK(from(Side::client, "01") == "unknown type, client message, message-type=1");
  CHECK(from(Side::client, "ff 02") == "unknown type, QEMU, submessage-type=2");
  CHECK(from(Side::client, "f5 03") == "unknown type, ReplitAudio, submessage-type=3");
  CHECK(from(Side::client, "ff 01 0003") == "invalid value, QemuAudioEnable, operation=3");
  CHECK(from(Side::client, "f8 00*7 41") == "invalid value, ClientFence, length=65");
  CHECK(from(Side::server, "82") == "unknown type, Tight file transfer, message-type=130");
  CHECK(from(Side::server, "01 00 ffff 0002") ==
        "invalid value, SetColourMapEntries, number-of-colours=2");
  CHECK(from(Side::server, "00000001 00*8 00000011") == "unknown type, ZYWRLE, encoding=17");
  CHECK(from(Side::server, "00000001 00*8 00000008") == "unknown type, ZlibHex, encoding=8");
  CHECK(from(Side::server, "00000001 00*8 000003e8") == "unknown type, Rectangle, encoding=1000");
  CHECK(from(Side::server, "00000001 00*8 fffffec8") == "unknown type, Fence, encoding=-312");
}

TEST_CASE("A pixel format that cannot be spelt is refused") {
  const auto fault = [](const std::string& format) {
    Host host{open_server(), nullptr};
    host.join().feed("00 000000 " + format + " 000000");
    return std::string{host->error().field};
  };
  CHECK(fault("20 20 01 01 03ff 03ff 03ff 14 0a 00").empty());
  CHECK(fault("18 18 00 01 00ff 00ff 00ff 10 08 00") == "bits-per-pixel");
  CHECK(fault("10 18 00 01 001f 003f 001f 0b 05 00") == "depth");
  CHECK(fault("20 18 00 01 00fe 00ff 00ff 10 08 00") == "red-max");
  CHECK(fault("20 18 00 01 00ff 00ff 00ff 10 0c 00") == "green-shift");
  CHECK(fault("20 18 00 01 00ff 00ff 00ff 10 08 19") == "blue-shift");
  CHECK(fault("20 18 00 01 00ff 00ff 00ff ff 08 00") == "red-shift");
}

TEST_CASE("A long list of mostly unknown encodings is read to its end (F16)") {
  Host host{open_server(), nullptr};
  host.join().feed("02 00 00c8 12345678*199 00000010" + std::string{update_request});
  CHECK(host->conversation().preferences().first_of(pixel_encodings) == E::zrle);
  CHECK(host->conversation().requests() == 1);
}

TEST_CASE("A server announces each extension once, but its clipboard terms for every list") {
  const auto encodings = {E::fence, E::continuous_updates, E::xvp, E::extended_clipboard,
                          E::qemu_key};
  const std::string caps = "03000000fffffff81f00000100000000";
  Host host = host_of(encodings);
  CHECK(said(host) == "f8000000800000000096fa000101" + caps);
  REQUIRE(host.announce());
  CHECK(said(host) == "000000010000000000000000fffffefe");
  host.feed(list(encodings));
  CHECK(said(host) == caps);
  CHECK(host->owed_announcements().empty());

  Host plain = host_of(encodings, {.security = no_login});
  CHECK(said(plain).empty());
  CHECK(plain->owed_announcements().empty());
}

TEST_CASE("Fences are answered with the flags that are understood") {
  Host host = host_of({E::fence});
  said(host);
  host.feed("f8 000000 800000fb 02 abcd f8 000000 00000001 00");
  CHECK(said(host) == "f80000000000000302abcd");

  INFO("the answer to SyncNext waits for the next message");
  host.feed("f8 000000 80000004 01 07");
  CHECK(said(host).empty());
  host.feed("00 000000 10 10 00 01 001f 003f 001f 0b 05 00 000000");
  CHECK(said(host) == "f8000000000000040107");

  Viewer viewer{{.encodings = all_encodings()}, nullptr};
  viewer.join({8, 8}).feed("f8 000000 ffffffff 40 5a*64");
  CHECK(viewer.output == from_hex("f8 000000 00000003 40 5a*64"));
}

TEST_CASE("An update needs a request, or continuous updates") {
  Host host = host_of({E::continuous_updates});
  CHECK(host.announce());
  CHECK(host.announce().error().field == "no request");
  host.feed("96 01 00*8 03 01 00*8");
  CHECK(host.announce());
  CHECK(host.announce());
  said(host);
  host.feed("96 00 00*8 96 00 00*8");
  CHECK(said(host) == "9696");
  CHECK(host.announce().error().field == "no request");
}

TEST_CASE("An update that has been overtaken is not committed") {
  Host host = host_of({E::raw});
  std::array<std::uint8_t, 64> buffer{};
  const Result<Update> update = UpdateWriter{host->update_settings(), encoders(), buffer}.finish();
  REQUIRE(host->send(Bell{}));
  CHECK(host->commit(*update).error().field == "output is pending");
  host.feed(list({E::zrle}));
  CHECK(host->commit(*update).error().field == "the settings have changed");
  host.feed(list({E::raw}));
  CHECK(host->commit(*update));
}

TEST_CASE("The back button waits for the announcement of ExtendedMouseButtons") {
  // The server may already take the top bit to mean that another byte follows.
  Viewer viewer{{.encodings = all_encodings()}, nullptr};
  CHECK(viewer.join({8, 8})->send(PointerEvent{0x7F}));
  CHECK(viewer->send(PointerEvent{0x80}).error().cause == Cause::not_negotiated);
  viewer.feed("00 00 0001 00*8 fffffec4");
  CHECK(viewer->send(PointerEvent{0x80}));
}

TEST_CASE("A change of format takes effect behind the barriers that came before it") {
  Canvas canvas;
  Viewer viewer{{.format = rgb565, .encodings = all_encodings()}, &canvas};
  viewer.join({1, 1}).feed("f8 000000 00000000 00 96");
  const auto shows_red = [&](const char* pixel) {
    viewer.feed("00 00 0001 " + rectangle({0, 0, 1, 1}, E::raw) + pixel);
    return viewer->conversation().running() && viewer.events().back() == "UpdateEnd last-rect=0" &&
           !viewer->error() && show(canvas.picture()) == "ff0000";
  };
  const bool fences = GENERATE(true, false);
  const auto change_to = [&](const PixelFormat& format) {
    REQUIRE((fences ? viewer->send(ClientFence{fence::request | fence::sync_next})
                    : viewer->send(EnableContinuousUpdates{false})));
    REQUIRE(viewer->send(SetPixelFormat{format}));
  };
  const char* const answer = fences ? "f8 000000 00000004 00" : "96";

  change_to(rgb332);
  change_to(bgr888);
  // This answers no barrier.
  viewer.feed(fences ? "96" : "f8 000000 00000000 00");
  REQUIRE(shows_red("00f8"));
  viewer.feed(answer);
  REQUIRE(shows_red("e0"));
  viewer.feed(answer);
  REQUIRE(shows_red("ff000000"));
}

TEST_CASE("A stream that ends within a message or an update is truncated") {
  for (const char* hex : {"00", "00 00 0001", "03 000000 00000002 'a'", "01 00 0000 0001",
                          "03 000000 7fffffff", "00 00 0001 0000 0000 0001 0001 00000000 ff"}) {
    CAPTURE(hex);
    Viewer viewer{{}, nullptr};
    viewer.join({8, 8}).feed(hex);
    CHECK(viewer->finish().error().cause == Cause::truncated);
    Watcher watcher{nullptr};
    watcher.join({8, 8}).feed(Side::server, hex);
    CHECK(watcher->finish(Side::server).error().cause == Cause::truncated);
    CHECK(watcher->finish(Side::client));
  }
}

TEST_CASE("Leaving the loop early loses nothing") {
  Host host{open_server(), nullptr};
  host.join();
  {
    const Buffer bytes = from_hex("05 00 0001 0001 05 00 0002 0002 05 00");
    auto events = host->receive(bytes);
    CHECK(show(*events.begin()) == "PointerEvent buttons=0 x=1 y=1");
  }
  host.feed("0003 0003");
  CHECK(host.events() == Lines{"PointerEvent buttons=0 x=2 y=2", "PointerEvent buttons=0 x=3 y=3"});
}

TEST_CASE("An observer says where messages lie, and goes on with the side that has not failed") {
  Watcher watcher{nullptr};
  watcher.join({8, 8}).feed(Side::server, "02 00 00 0001");
  CHECK(watcher->position(Side::server) == 42 + 5);
  CHECK_FALSE(watcher->between_messages(Side::server));
  watcher.feed(Side::client, "63 00*20000");
  CHECK(watcher->error(Side::client).offset == 14);
  watcher.feed(Side::server, "00*12");
  CHECK(watcher->between_messages(Side::server));
  CHECK(watcher.from(Side::server).back() == "UpdateEnd last-rect=0");
}
