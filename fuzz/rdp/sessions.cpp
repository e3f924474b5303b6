// Input: a byte that says how to cut the rest, and then what the peer sends, unencrypted. The
// observer gets turns, each a 16-bit length whose top bit marks the server, and that many bytes.
// The bitmap target takes a width, and then pixels as runs of a count and three colours.
// It also draws the bitmap that the same bytes generate.

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "fuzz/generator.hpp"
#include "fuzz/rdp/duet.hpp"
#include "fuzz/target.hpp"
#include "proto/utf8.hpp"
#include "tests/allocations.hpp"
#include "tests/rdp/transcript.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::rdp;
using testing::line_of;

constexpr Size screen_size{200, 200};

/// All that a run gave, in which the cutting must not show.
struct Outcome {
  void add(const Event& event) {
    text += line_of(event);
    if (const auto* bitmap = std::get_if<Bitmap>(&event)) {
      add(draw(*bitmap, {screen.data(), screen_size}).error());
    }
  }
  void add(const Error& error) {
    require(error.cause != Cause::need_more, "a session asked for more");
    text += line_of(error) + std::to_string(error.offset);
  }
  bool operator==(const Outcome&) const = default;

  std::string text;
  std::vector<Pixel> screen = std::vector<Pixel>(screen_size.area());
};

/// Only `on_event` may allocate.
template <class Events, class Handler>
void drain(Events&& events, Handler on_event) {
  std::size_t handlers = 0;
  const std::size_t all = testing::allocations_in([&] {
    for (const auto& event : events) handlers += testing::allocations_in([&] { on_event(event); });
  });
  require(all == handlers, "the library allocated");
}

template <class Session, class Check>
Outcome converse(Session& session, Bytes input, std::uint8_t seed, Check check) {
  Outcome outcome;
  for_each_cut(input, seed, [&](Bytes piece) {
    drain(session.receive(piece), [&](const Event& event) {
      check(event);
      outcome.add(event);
      outcome.text += as_text(session.pending_output());
      session.consume_output(session.pending_output().size());
    });
  });
  outcome.add(session.finish().error());
  return outcome;
}

Outcome serve(Bytes input, std::uint8_t seed) {
  Server server{{.tls = false, .password = "test", .size = screen_size}};
  bool knows_password = false;
  return converse(server, input, seed, [&](const Event& event) {
    if (const auto* info = std::get_if<ClientInfo>(&event)) {
      knows_password = info->decode(info->password).text().view() == "test";
    }
    require(knows_password || server.error() || !server.conversation().logged_in(),
            "a client got in without the password");
    if (!std::holds_alternative<Activated>(event) || server.conversation().disconnected()) return;
    require(static_cast<bool>(server.send(SystemCursor{})), "an active client cannot be served");
    static_cast<void>(server.resize({100, 100}));
  });
}

Outcome connect(Bytes input, std::uint8_t seed) {
  constexpr std::array<std::string_view, 4> channels{"rdpdr", "rdpsnd", "cliprdr", "drdynvc"};
  Client client{{.channels = channels, .offer_tls = false, .allow_unencrypted = true}};
  ChannelJoiner<256> joiner;
  return converse(client, input, seed, [&](const Event& event) {
    if (const auto* data = std::get_if<ChannelData>(&event)) {
      const Result<Bytes> message = joiner.add(data->payload);
      require(!message || message->size() == data->payload.total, "a message lost its length");
    }
  });
}

Outcome observe(Bytes input, std::uint8_t seed) {
  Observer observer{{.dynamic_channels = true}};
  Outcome outcome;
  for (wire::Reader turns{input}; !turns.rest().empty() && turns;) {
    const std::uint16_t head = turns.read(u16);
    const Side from = head >= 0x8000 ? Side::server : Side::client;
    for_each_cut(turns.take(up_to(turns.rest(), head & 0x7FFFU).size()), seed, [&](Bytes piece) {
      drain(observer.receive(from, piece), [&](const Observation& seen) {
        outcome.add(seen.event);
        outcome.text += std::to_string(seen.offset);
      });
    });
  }
  for (const Side side : {Side::client, Side::server}) outcome.add(observer.finish(side).error());
  return outcome;
}

void round_trip(Bytes input) {
  const int width = 1 + take_byte(input) % max_tile.width;
  std::vector<Pixel> tile;
  while (!input.empty() && tile.size() < max_tile.area()) {
    const std::size_t count = 1 + take_byte(input);
    Pixel colour = 0xFF;
    for (int i = 0; i < 3; ++i) colour = colour << 8 | take_byte(input);
    tile.insert(tile.end(), count, colour);
  }
  const Size size{width, std::clamp(static_cast<int>(tile.size()) / width, 1, max_tile.height)};
  tile.resize(size.area(), ~rgb_mask);
  std::array<std::uint8_t, max_tile_bytes> buffer{};
  std::vector<Pixel> drawn(tile.size());
  const Result<Bitmap> bitmap = encode_bitmap({tile.data(), size}, {}, buffer);
  require(bitmap && draw(*bitmap, {drawn.data(), size}) && drawn == tile, "the pixels changed");
}

void draw_any(Bytes input) {
  Generator choose{input};
  std::vector<Pixel> screen(screen_size.area());
  Bitmap bitmap = choose.make<Bitmap>();
  if (!choose.seldom()) bitmap.size.height = bitmap.bounds.rect().height;
  const bool has_pixels = bitmap.compressed || bitmap.data.size() / 4 >= bitmap.size.area();
  require(!draw(bitmap, {screen.data(), screen_size}) || has_pixels, "pixels came from nowhere");
}

/// The library's two readers of UTF-8 share no code, so each checks the other.
void convert_text(Bytes input) {
  std::vector<std::uint8_t> room(2 * input.size());
  const Result<MutableBytes> wide = to_utf16(Text{input}, room);
  const bool valid = is_utf8(input) && std::ranges::count(input, 0) == 0;
  require(static_cast<bool>(wide) == valid, "two readers of UTF-8 disagree");
  require(!wide || wide.size() > 2 * max_text_units || Utf8{*wide}.text().view() == as_text(input),
          "text changed on its way through UTF-16");
  require(Utf8{input}.text().size() <= input.size() / 2 * 3, "UTF-16 grew by more than half");
}

}  // namespace

void run(Bytes input) {
  if (variant() == "duet") return rdp_duet(input);
  if (variant() == "text") return convert_text(input);
  if (variant() == "bitmap") {
    draw_any(input);
    return round_trip(input);
  }
  const auto role = variant() == "server" ? serve : variant() == "client" ? connect : observe;
  const std::uint8_t seed = take_byte(input);
  require(role(input, 0) == role(input, seed), "the cut changed the outcome");
}

}  // namespace deskproto::fuzz
