#include <algorithm>
#include <array>
#include <memory>
#include <random>

#include "proto/rdp/channels/clipboard.hpp"
#include "proto/rdp/channels/compressor.hpp"
#include "proto/rdp/channels/display_control.hpp"
#include "proto/rdp/channels/graphics.hpp"
#include "tests/catch.hpp"
#include "tests/rdp/expander.hpp"
#include "tests/rdp/pair.hpp"

using namespace proto;
using namespace proto::rdp;
using deskproto::testing::line_of;
using deskproto::testing::RdpPair;
using Buffer = RdpPair::Buffer;

namespace {

constexpr std::array<std::string_view, 1> carrier{dynamic_carrier}, accepted{"second"};
constexpr std::array<std::string_view, 2> offered{"first", "second"};

struct Routed : RdpPair {
  explicit Routed(bool fast_path = false)
      : RdpPair{{.check_password = false,
                 .size = {640, 480},
                 .dynamic_channels = offered,
                 .fast_path_output = true,
                 .screen_copy = true},
                {.channels = carrier,
                 .dynamic_channels = accepted,
                 .fast_path_output = fast_path,
                 .screen_copy = true}} {
    talk();
  }
};

/// What the other side makes of it, which lives until the next call.
auto pass(auto& from, const auto& message, auto& to) {
  static std::array<std::uint8_t, 512> buffer{};
  const auto written = from.send(message, buffer);
  REQUIRE(written);
  const auto received = to.receive(*written);
  REQUIRE(received);
  return std::get<std::remove_cvref_t<decltype(message)>>(*received);
}

}  // namespace

TEST_CASE("a dynamic channel opens if the client wants it, and carries messages of any size") {
  Routed pair;
  CHECK(!pair.server.conversation().opening_channels());
  CHECK(pair.server.conversation().channel_id("first") == 0);
  const std::size_t size = GENERATE(as<std::size_t>{}, 1, 1590, 1591, 3180, 70'000);
  Buffer message(size), wire(2 * size + 100), joined;
  std::ranges::generate(message, [random = std::minstd_rand{}]() mutable {
    return static_cast<std::uint8_t>(random());
  });
  const auto written = pair.server.send(
      ChannelMessage{pair.server.conversation().channel_id("second"), message}, wire);
  REQUIRE(written);
  for (const Event& event : pair.client.receive(*written)) {
    const auto& data = std::get<ChannelData>(event);
    REQUIRE((data.channel_name.view() == "second" && data.payload.total == size));
    joined.insert(joined.end(), data.payload.data.begin(), data.payload.data.end());
  }
  CHECK(joined == message);
}

TEST_CASE("a copy goes on the fast path to a client that takes it, and must lie on the screen") {
  const bool fast_path = GENERATE(false, true);
  Routed pair{fast_path};
  CHECK(pair.server.send(ScreenCopy{{0, 0, 640, 480}, {0, 1}}).error().cause ==
        Cause::out_of_bounds);
  REQUIRE(pair.server.send(ScreenCopy{{1, 2, 30, 40}, {5, 6}}));
  CHECK((pair.server.pending_output()[0] == 0) == fast_path);
  pair.talk();
  CHECK(pair.at_client.back().ends_with("x=1 y=2 width=30 height=40 source-x=5 source-y=6"));
}

TEST_CASE("clipboard data comes only on request, and lists have the names that both sides take") {
  const bool long_names = GENERATE(false, true);
  clipboard::Server server;
  clipboard::Client client;
  std::array<std::uint8_t, 64> buffer{};
  CHECK(server.send(clipboard::FormatList{}, buffer).error().cause == Cause::out_of_order);
  pass(server, clipboard::Capabilities{}, client);
  pass(server, clipboard::MonitorReady{}, client);
  pass(client, clipboard::Capabilities{long_names}, server);
  CHECK(server.conversation().long_names() == long_names);
  CHECK(pass(client, clipboard::FormatList{true, long_names}, server).has_text);
  const clipboard::DataResponse response{true, as_bytes("a text")};
  CHECK(client.send(response, buffer).error().cause == Cause::out_of_order);
  pass(server, clipboard::DataRequest{}, client);
  CHECK(as_text(pass(client, response, server).data) == "a text");
}

TEST_CASE("a layout must keep to the server's bounds") {
  display_control::Server server;
  display_control::Client client;
  pass(server, display_control::Capabilities{}, client);
  std::array<display_control::Monitor, 2> monitors{
      {{.width = 800, .height = 600}, {.width = 199, .height = 600}}};
  const std::span all{monitors};
  std::array<std::uint8_t, 128> buffer{};
  CHECK((*pass(client, display_control::Layout{all.first(1)}, server).monitors.begin()).size() ==
        Size{800, 600});
  CHECK(client.send(display_control::Layout{all}, buffer).error().cause == Cause::over_limit);
  CHECK(client.send(display_control::Layout{all.last(1)}, buffer).error().cause ==
        Cause::invalid_value);
}

TEST_CASE("the pipeline counts frames in flight, and keeps H.264 from a client without it") {
  using Set = graphics::CapabilitySet;
  graphics::Server server;
  graphics::Client client;
  const std::array<Set, 3> sets{
      {{Set::version_8_1, Set::avc420_enabled}, {Set::version_10, Set::avc_disabled}, {0xF'0000}}};
  const Set best = pass(client, graphics::CapsAdvertise{sets}, server).best().value();
  CHECK(best.version == Set::version_10);
  pass(server, graphics::CapsConfirm{best}, client);
  std::array<std::uint8_t, 64> buffer{};
  CHECK(server.send(graphics::WireToSurface{.codec = graphics::Codec::avc420}, buffer)
            .error()
            .cause == Cause::not_negotiated);
  for (const std::uint32_t frame : {1U, 2U, 3U}) pass(server, graphics::EndFrame{frame}, client);
  CHECK(client.send(graphics::FrameAcknowledge{.frame = 4}, buffer).error().cause ==
        Cause::out_of_order);
  pass(client, graphics::FrameAcknowledge{.frame = 1}, server);
  CHECK(server.conversation().frames_in_flight() == 2);
  pass(client, graphics::FrameAcknowledge{graphics::FrameAcknowledge::suspended, 2}, server);
  CHECK(server.conversation().frames_in_flight() == 0);
}

TEST_CASE("the compressor finds repeats across messages, also after it has dropped old history") {
  const auto compressor = std::make_unique<graphics::Compressor>();
  deskproto::testing::Expander expander;
  std::minstd_rand random;
  Buffer message(150'000), buffer(graphics::Compressor::room_for(message.size()));
  std::ranges::generate(message, [&] { return static_cast<std::uint8_t>(random() >> 8); });
  for (int round = 0; round < 16; ++round) {
    message[random() % message.size()] ^= 0xFF;
    const auto written = compressor->compress(message, buffer);
    REQUIRE(written);
    REQUIRE((expander.expand(*written) == message));
    if (round % 8 == 1) CHECK(written->size() < message.size() / 10);
  }
  CHECK(compressor->compress(message, MutableBytes{buffer}.first(100)).needed() == buffer.size());
}
