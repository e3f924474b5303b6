// nla: a byte that picks one of the login's flights, and then edits of it, each a 16-bit place and
// a byte to add there. A place past its end cuts it.
// The others take turns, each a 16-bit length whose top bit marks the server, and a message:
// dynamic: of the carrier of dynamic channels; messages: of the clipboard, of display control and
// of the graphics pipeline alike; compressor: to be compressed, and repeated first if it starts
// with 0xFF.

#include <algorithm>
#include <array>
#include <memory>

#include "fuzz/target.hpp"
#include "proto/adapters/nettle_nla.hpp"
#include "proto/rdp/channels/clipboard.hpp"
#include "proto/rdp/channels/compressor.hpp"
#include "proto/rdp/channels/display_control.hpp"
#include "proto/rdp/channels/graphics.hpp"
#include "tests/allocations.hpp"
#include "tests/rdp/expander.hpp"
#include "tests/rdp/pair.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::rdp;
using testing::RdpPair;

void for_each_turn(Bytes input, auto visit) {
  for (wire::Reader turns{input}; !turns.rest().empty() && turns;) {
    const std::uint16_t head = turns.read(u16);
    visit(head >= 0x8000 ? Side::server : Side::client,
          turns.take(up_to(turns.rest(), head & 0x7FFFU).size()));
  }
}

void log_in(Bytes input) {
  adapters::NettleNla crypto;
  const std::uint8_t choice = take_byte(input);
  const bool knows_password = choice < 0x80;
  RdpPair pair{{.password = "test", .size = {64, 64}, .nla = {&crypto}},
               {.password = knows_password ? Text{"test"} : Text{"guess"}, .nla = {&crypto}}};
  int flight = 0;
  pair.meddle = [&](RdpPair::Buffer& bytes) {
    if (flight++ != 2 + choice % 5) return;
    for (wire::Reader edits{input}; edits.rest().size() >= 3;) {
      const std::size_t place = edits.read(u16) % 1024U;
      const std::uint8_t change = edits.read(u8);
      if (place < bytes.size()) {
        bytes[place] += change;
      } else {
        bytes.resize(change);
      }
    }
  };
  pair.talk();
  require(knows_password || !pair.server.conversation().logged_in(),
          "a client got in without the password");
  require(!knows_password || input.size() >= 3 || pair.client.running(), "a clean login failed");
}

void route(Bytes input) {
  constexpr std::array<std::string_view, 1> carrier{dynamic_carrier};
  constexpr std::array<std::string_view, 2> names{"a", "b"};
  RdpPair pair{{.check_password = false, .size = {64, 64}, .dynamic_channels = names},
               {.channels = carrier, .dynamic_channels = names}};
  pair.talk();
  const auto pass = [](auto& from, auto& to, Bytes message) {
    if (!from.send_unchecked(
            ChannelMessage{from.conversation().channel_id(dynamic_carrier), message}))
      return;
    const std::size_t allocations = testing::allocations_in([&] {
      for (const Event& event : to.receive(from.pending_output())) {
        const auto* data = std::get_if<ChannelData>(&event);
        require(data == nullptr ||
                    data->payload.offset + data->payload.data.size() <= data->payload.total,
                "a piece lies outside its message");
      }
    });
    require(allocations == 0, "the library allocated");
    from.consume_output(from.pending_output().size());
  };
  // Unspoilt, any message arrives whole on a dynamic channel.
  const Bytes sent = up_to(input, 8000);
  require(static_cast<bool>(
              pair.server.send(ChannelMessage{pair.server.conversation().channel_id("a"), sent})),
          "a dynamic channel takes no message");
  RdpPair::Buffer arrived;
  for (const Event& event : pair.client.receive(pair.server.pending_output())) {
    if (const auto* data = std::get_if<ChannelData>(&event))
      arrived.insert(arrived.end(), data->payload.data.begin(), data->payload.data.end());
  }
  pair.server.consume_output(pair.server.pending_output().size());
  require(std::ranges::equal(arrived, sent), "a message has changed on its way");

  for_each_turn(input, [&](Side from, Bytes message) {
    from == Side::server ? pass(pair.server, pair.client, message)
                         : pass(pair.client, pair.server, message);
  });
}

template <class Follower>
void follow(Bytes input) {
  Follower observer;
  for_each_turn(input, [&](Side from, Bytes bytes) {
    const auto message = observer.receive(from, bytes);
    require(!message.need_more(), "a whole message was not enough");
    require(!message || (message.size() > 0 && message.size() <= bytes.size()),
            "a message has a wrong size");
    if constexpr (std::is_same_v<Follower, graphics::Observer>) {
      const auto* offer = message ? std::get_if<graphics::CapsAdvertise>(&*message) : nullptr;
      const auto best = offer != nullptr ? offer->best() : std::nullopt;
      require(!best || !best->takes_h264() || best->version > best->version_8,
              "H.264 is chosen for a version that has none");
    }
  });
}

void compress(Bytes input) {
  const auto compressor = std::make_unique<graphics::Compressor>();
  testing::Expander expander;
  // Enough for several segments, and for the history to wrap.
  std::size_t spare = 3 << 20;
  for_each_turn(input, [&](Side from, Bytes unit) {
    RdpPair::Buffer message{unit.begin(), unit.end()};
    if (unit.size() > 16 && unit[0] == 0xFF) {
      for (int i = 64 * unit[1]; i > 0 && spare >= unit.size(); --i, spare -= unit.size())
        message.insert(message.end(), unit.begin(), unit.end());
    }
    RdpPair::Buffer buffer(graphics::Compressor::room_for(message.size()));
    const auto written = compressor->compress(message, buffer, from == Side::client);
    require(written && std::ranges::equal(expander.expand(*written), message), "the bytes changed");
  });
}

}  // namespace

void run(Bytes input) {
  if (variant() == "nla") return log_in(input);
  if (variant() == "dynamic") return route(input);
  if (variant() == "compressor") return compress(input);
  follow<clipboard::Observer>(input);
  follow<display_control::Observer>(input);
  follow<graphics::Observer>(input);
}

}  // namespace deskproto::fuzz
