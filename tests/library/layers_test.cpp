// The serving and the viewing layer against each other. The rig fails any call that allocates.

#include <memory>
#include <string>

#include "tests/catch.hpp"
#include "tests/rig/desktops.hpp"

namespace layers_test {
namespace {

using namespace proto;
using deskproto::testing::Buffer;
using deskproto::testing::same_colours;
using deskproto::testing::ServedDesktop;
using deskproto::testing::ViewedDesktop;
using rfb::Encoding;
using rfb::ResizeStatus;

constexpr Size screen_size{200, 150};

struct Pair {
  explicit Pair(std::vector<Encoding> listed = {}, const rfb::PixelFormat& format = {},
                std::optional<int> quality = {})
      : encodings{std::move(listed)},
        served{screen_size, format},
        viewed{{.encodings = encodings}, quality} {
    REQUIRE(agrees());
  }

  bool agrees(bool with_cursor = false) {
    return settle(served, viewed) && viewed.viewer.complete() &&
           same_colours(viewed.picture(),
                        served.expected(viewed.picture().size(), with_cursor).view());
  }
  std::string typed() {
    REQUIRE(settle(served, viewed));
    std::string words;
    for (const rfb::KeyEvent& key : std::exchange(served.keys, {})) {
      words += (key.down ? "+" : "-") +
               deskproto::testing::hex_number(key.keysym, key.keysym > 0xFFFF ? 4 : 2);
    }
    return words;
  }

  std::vector<Encoding> encodings;
  ServedDesktop served;
  ViewedDesktop viewed;
};

TEST_CASE("The rig notices an allocation") {
  std::string text;
  CHECK_THROWS(deskproto::testing::without_allocation([&] { text.resize(1000); }));
}

TEST_CASE("An application's pixels arrive in their colours, whatever their format") {
  const std::array<std::uint8_t, 4> red_first{255, 0, 0, 9};
  const std::uint16_t red_on_top = 0xF800;
  for (const rfb::PixelBuffer& buffer : {rfb::PixelBuffer{red_first.data(), {1, 1}, rfb::rgbx},
                                         {&red_on_top, {1, 1}, rfb::in_host_order(rfb::rgb565)}}) {
    Pixel pixel = 0;
    buffer.read({}, {&pixel, {1, 1}});
    CHECK((pixel & rgb_mask) == rgb(255, 0, 0));
  }
  Pair pair{{}, GENERATE(rfb::rgbx, rfb::bgrx, rfb::rgb565, rfb::rgb332)};
  pair.served.paint({3, 5, 170, 70}, 4);
  CHECK(pair.agrees());
}

TEST_CASE("Pixels that cannot be served are refused by name") {
  const Pixel pixel = 0;
  CHECK(rfb::PixelBuffer{}.fault().field == "size");
  CHECK(rfb::PixelBuffer{nullptr, {1, 1}, rfb::rgbx}.fault().field == "pixels");
  CHECK(rfb::PixelBuffer{&pixel, {2, 1}, rfb::rgbx, 2}.fault().field == "stride in bytes");
  CHECK(rfb::PixelBuffer{&pixel, {1, 1}, rfb::colour_mapped}.fault().field == "a colour map");
}

TEST_CASE("Only what has changed is sent, and a move costs next to nothing") {
  Pair pair{{Encoding::copy_rect, Encoding::raw}};
  pair.viewed.changed_pixels = 0;
  pair.served.paint({10, 10, 20, 5}, 2);
  CHECK(pair.agrees());
  CHECK(pair.viewed.changed_pixels == 100);
  pair.served.move({0, 0, 200, 140}, {0, 10});
  const Buffer update = pair.served.output();
  CHECK(update.size() == 20);
  pair.viewed.feed(update);
  CHECK(pair.agrees());
}

TEST_CASE("Lossy pixels become exact once they rest") {
  Pair pair{{}, {}, 3};
  pair.served.paint(Rect::of(screen_size), 1);
  pair.viewed.feed(pair.served.output());
  CHECK_FALSE(same_colours(pair.viewed.picture(), pair.served.expected(screen_size).view()));
  CHECK(pair.served.presenter.wake_time() > pair.served.now);
  CHECK(pair.agrees());
}

TEST_CASE("A picture fits through the least buffer that is promised") {
  Pair pair{{Encoding::raw}};
  pair.served.room.resize(100 * screen_size.width + 16 * 1024);
  pair.served.paint(Rect::of(screen_size), 2);
  CHECK(pair.agrees());
  pair.served.room.resize(100);
  pair.served.paint(Rect::of(screen_size), 3);
  CHECK_THROWS_WITH(pair.served.output(),
                    Catch::Matchers::StartsWith("FramebufferUpdate: buffer too small"));
}

TEST_CASE("A viewer follows a screen that grows and shrinks, or else sees it cropped and padded") {
  const Encoding resizing =
      GENERATE(Encoding::desktop_size, Encoding::extended_desktop_size, Encoding::raw);
  Pair pair{{Encoding::zrle, resizing}};
  for (const Size size : {Size{300, 200}, Size{40, 160}}) {
    pair.served.resize(size);
    CHECK(pair.agrees());
    CHECK(pair.viewed.picture().size() == (resizing == Encoding::raw ? screen_size : size));
  }
}

TEST_CASE("Every request to resize gets one answer, in order") {
  Pair pair;
  pair.served.answers_later = GENERATE(false, true);
  const std::array outside{rfb::Screen{1, {1, 0, 50, 50}}};
  REQUIRE(pair.viewed.viewer.request_resize({90, 80}));
  REQUIRE(pair.viewed.session.send(rfb::SetDesktopSize{{50, 50}, outside}));
  REQUIRE(pair.viewed.viewer.request_resize({900, 80}));
  REQUIRE(settle(pair.served, pair.viewed));
  pair.served.answer_resize();
  pair.served.answer_resize();
  CHECK(pair.agrees());
  CHECK(pair.viewed.answers ==
        std::vector{ResizeStatus::done, ResizeStatus::invalid_layout, ResizeStatus::no_resources});
  CHECK(pair.viewed.picture().size() == Size{90, 80});

  pair.served.answers_later = false;
  for (int i = 0; i < 300; ++i) REQUIRE(pair.viewed.viewer.request_resize({1 + i, 9}));
  CHECK(pair.agrees());
  CHECK(pair.viewed.answers.size() == 303);
  CHECK(pair.viewed.answers.back() == ResizeStatus::no_resources);
}

TEST_CASE("A viewer that may only look changes nothing") {
  const auto served = std::make_unique<ServedDesktop>(screen_size, rfb::rgb888, true);
  ViewedDesktop viewed;
  REQUIRE(settle(*served, viewed));
  REQUIRE((viewed.viewer.type("a") && viewed.viewer.point({1, 1}, 1) &&
           viewed.viewer.request_resize({9, 9})));
  viewed.copy("text");
  REQUIRE(settle(*served, viewed));
  CHECK((served->keys.empty() && served->pointers.empty() && !served->text));
  CHECK(viewed.answers == std::vector{ResizeStatus::prohibited});
}

TEST_CASE("The cursor is a shape for a viewer that takes one, and is drawn in for any other") {
  Pair shaped;
  Pair plain{{Encoding::copy_rect, Encoding::raw}};
  for (Pair* pair : {&shaped, &plain}) {
    pair->served.set_cursor({9, 12}, {2, 3});
    for (const Point position : {Point{50, 60}, Point{0, 0}, Point{199, 149}}) {
      pair->served.move_pointer(position);
      pair->served.move({0, 0, 200, 140}, {0, 10});
      CHECK(pair->agrees(pair == &plain));
    }
  }
  CHECK(shaped.viewed.viewer.cursor().size == Size{9, 12});
  CHECK(shaped.viewed.viewer.cursor().hotspot == Point{2, 3});
  CHECK(shaped.viewed.viewer.pointer() == Point{199, 149});
  shaped.served.set_cursor({300, 20}, {299, 25});
  CHECK(shaped.agrees());
  CHECK(shaped.viewed.viewer.cursor().size == Size{256, 20});
  CHECK(shaped.viewed.viewer.cursor().hotspot == Point{255, 19});
}

TEST_CASE("Text of any length travels both ways") {
  const bool extended = GENERATE(true, false);
  Pair pair{extended ? std::vector<Encoding>{} : std::vector{Encoding::raw}};
  std::string text, arrived;
  for (int line = 0; line < 5000; ++line) {
    text += "é日" + std::to_string(line) + "\r\n";
    arrived += (extended ? "é日" : "é?") + std::to_string(line) + "\n";
  }
  pair.served.copy(text);
  CHECK(pair.agrees());
  CHECK(pair.viewed.text == arrived);
  pair.viewed.copy(text);
  CHECK(pair.agrees());
  CHECK(pair.served.text == arrived);
}

TEST_CASE("On a narrow link, a long text waits until the viewer has stopped typing") {
  const auto encodings = GENERATE(std::vector<Encoding>{}, std::vector{Encoding::raw});
  ServedDesktop served{screen_size};
  ViewedDesktop viewed{{.encodings = encodings}};
  const auto round_trip = [&] {
    const Buffer bytes = served.output();
    viewed.feed(bytes);
    // 50 ms and 1 Mbit/s.
    served.now += 50'000 + 8 * std::ssize(bytes);
    served.feed(viewed.output());
  };
  std::uint32_t keys = 0;
  const auto type = [&](int count) {
    for (; count > 0; --count) {
      REQUIRE(viewed.viewer.type("a"));
      served.paint({0, 0, 100, 100}, ++keys);
      round_trip();
    }
  };
  while (!viewed.viewer.complete()) round_trip();
  type(10);
  served.copy("short");
  type(3);
  CHECK(viewed.text == "short");

  const std::string text(200'000, 'x');
  served.copy(text);
  const std::size_t pixels = viewed.changed_pixels;
  type(40);
  CHECK(viewed.text == "short");
  CHECK(viewed.changed_pixels > pixels);
  CHECK(settle(served, viewed));
  CHECK(viewed.text == text);
}

TEST_CASE("Text that a viewer or the buffer cannot take gives a warning, and the session lives") {
  Pair pair{{Encoding::raw}};
  pair.served.copy(std::string(1'200'000, 'x'));
  CHECK(pair.agrees());
  pair.served.room.resize(50'000);
  pair.served.copy(std::string(60'000, 'x'));
  pair.served.presenter.ring_bell();
  CHECK(pair.agrees());
  REQUIRE(pair.served.warnings.size() == 2);
  CHECK(pair.served.warnings[0].cause == Cause::over_limit);
  CHECK(pair.served.warnings[1].cause == Cause::no_room);
  CHECK((!pair.viewed.text && pair.viewed.bells == 1));
}

TEST_CASE("Viewers in the same state have equal plans") {
  Pair first, second, other{{Encoding::hextile}};
  const auto plan_of = [&](Pair& pair) {
    pair.served.paint({1, 2, 30, 40}, 2);
    return *pair.served.presenter.plan(0);
  };
  const auto plan = plan_of(first);
  CHECK((plan == plan_of(second)));
  CHECK((plan != plan_of(other)));
  first.served.presenter.abandon();
  CHECK(first.agrees());
}

TEST_CASE("Text and names become keys") {
  Pair pair;
  REQUIRE(pair.viewed.viewer.type("a!é€\r\n\t")->empty());
  CHECK(pair.typed() ==
        "+0061 -0061 +ffe1 +0021 -0021 -ffe1 +00e9 -00e9 +010020ac -010020ac "
        "+ff0d -ff0d +ff09 -ff09 ");
  const auto pressed = [&](std::string_view name) {
    REQUIRE(pair.viewed.viewer.press(*rfb::KeyCombination::parse(name)));
    return pair.typed();
  };
  CHECK(pressed("ctrl-alt-del") == "+ffe3 +ffe9 +ffff -ffff -ffe9 -ffe3 ");
  CHECK(pressed("Ctrl+C") == "+ffe3 +0063 -0063 -ffe3 ");
  CHECK(pressed("ctrl--") == "+ffe3 +002d -002d -ffe3 ");
  CHECK(pressed("shift-1") == pressed("!"));
  CHECK(pressed("shift-a") == pressed("A"));
  CHECK(pressed("F12") == pressed("0xffc9"));
  for (const std::string_view wrong :
       {"", "ctrl-", "ctrl-alt-dell", "f25", "0x", "a-b-c-d-e-f-g-h"}) {
    CHECK_FALSE(rfb::KeyCombination::parse(wrong));
  }
  CHECK(rfb::KeyCombination::parse("ctrl-alt-dell").error().offset == 9);
  CHECK(rfb::check_typable(as_bytes("ab\x1b")).error().offset == 2);
  CHECK(pair.viewed.viewer.type("\xFF").error().field == "UTF-8");

  const std::string long_text(5000, 'x');
  for (Text rest = long_text; !rest.empty(); settle(pair.served, pair.viewed))
    rest = *pair.viewed.viewer.type(rest);
  CHECK(pair.served.keys.size() == 10'000);
}

std::string text_of(const Error& error) { return ErrorText{error}.c_str(); }

TEST_CASE("What a config lacks is named before any byte has come") {
  struct Blind final : rfb::ViewHandler {
    MutablePictureView on_resize(Size /*size*/) override { return {}; }
  } handler;
  const auto fault_of = [&](const rfb::ClientConfig& config) {
    const auto session = std::make_unique<rfb::Client>(config);
    return text_of(rfb::Viewer{*session, handler}.error());
  };
  const std::array zrle{Encoding::raw, Encoding::zrle}, lossy{Encoding::raw, rfb::quality_level(5)};
  CHECK(fault_of({}) == "no error");
  CHECK(fault_of({.password = "x"}) ==
        "ClientConfig: a password needs des, such as OpenSslDes: not supported");
  CHECK(fault_of({.encodings = zrle}) == "ZRLE: no inflater was given: not supported");
  CHECK(fault_of({.encodings = lossy}) ==
        "A JPEG quality: no JPEG decoder was given: not supported");

  const std::array vnc{rfb::Security::vnc}, tight{rfb::Security::tight};
  CHECK(rfb::ClientConfig{.security = tight, .password = "x"}.fault().cause == Cause::unsupported);
  CHECK(rfb::ServerConfig{.security = vnc}.fault().field == "password");
  CHECK(rfb::ServerConfig{.security = vnc, .password = "x"}.fault().field == "des");
  CHECK(rfb::ServerConfig{.extensions = rfb::presenter_extensions}.fault().field ==
        "Extended Clipboard needs an inflater");
}

TEST_CASE("A bare session names what it lacks, and security types by name") {
  const auto refusal = [](const rfb::ClientConfig& config, std::string_view offer) {
    deskproto::testing::Viewer client{config, nullptr};
    client.feed("'RFB 003.008\n' " + std::string{offer});
    return std::string{client->error().message};
  };
  const std::array certified{rfb::Security::x509_vnc};
  CHECK(refusal({.password = "x"}, "02 13 02") == "VNC Authentication needs ClientConfig::des");
  CHECK_THAT(refusal({}, "01 13"), Catch::Matchers::StartsWith("VeNCrypt needs TLS"));
  CHECK(refusal({.security = certified, .des = &deskproto::testing::des()},
                "01 13 0002 00 01 00000102") == "TLSVnc");

  const std::array zrle{Encoding::zrle};
  deskproto::testing::Viewer client{{.encodings = zrle}, nullptr};
  Pixel pixel = 0;
  CHECK(client.join({1, 1})->request_update());
  client->set_framebuffer({&pixel, {1, 1}});
  CHECK(text_of(client->request_update().error()) == "ZRLE: no inflater was given: not supported");
}

}  // namespace
}  // namespace layers_test
