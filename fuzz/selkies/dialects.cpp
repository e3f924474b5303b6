// The input is lines. A line's first byte says who sends the rest of it: `c` or `s` for text from
// the client or the server, and `C` or `S` for a binary message. After `g` or `w`, the line
// chooses the fields of a generated message from the client or the server.

#include <utility>
#include <vector>

#include "fuzz/generator.hpp"
#include "proto/selkies.hpp"
#include "tests/allocations.hpp"
#include "tests/selkies/shown.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto::selkies;
using testing::shown;

/// What a program does with a message, which must keep within its limits.
class Hands {
 public:
  void use(const document::Wheel& m) {
    const proto::Point clicks = wheel_.clicks(m);
    require(std::abs(clicks.y) <= wheel_.most_clicks && std::int64_t{clicks.y} * m.dy >= 0,
            "the wheel turned too far or the wrong way");
  }
  void use(const upstream::PointerMove& m) {
    const auto effect = buttons_.apply(m.mask, m.clicks);
    require(std::cmp_less_equal(std::abs(effect.scroll.y), buttons_.most_clicks),
            "the wheel turned too far");
  }
  static void use(const vnrit::Scroll& m) {
    require(std::abs(m.clicks()) <= 20 && (m.clicks() < 0) == (m.delta.digits < 0),
            "the wheel turned too far or the wrong way");
  }
  static void use(const vnrit::KeyDown& m) {
    const auto place = std::ranges::find(physical_keys, m.code.view(), &PhysicalKey::code);
    require(find_key(m.code.view()) == (place == physical_keys.end() ? nullptr : &*place),
            "the search for a key went astray");
  }
  static void use(const Clipboard& m) {
    std::vector<std::uint8_t> plain(m.data.size());
    require(m.data.decode(plain).size() == plain.size(), "checked Base64 does not decode");
  }
  static void use(const auto& /*m*/) {}

 private:
  document::WheelTravel wheel_;
  upstream::ButtonMask buttons_;
};

/// Whatever can be written must parse. Empty if it cannot.
template <class... Types>
RawMessage generate(Generator& choose, std::type_identity<std::variant<Types...>> /*any*/) {
  RawMessage raw;
  choose.make_one_of<Types...>([&](const auto& message) {
    Hands{}.use(message);
    if (const auto written = serialise(message, choose.room(4096))) raw = *written;
  });
  require(raw.bytes.empty() || parse<std::variant<Types...>>(raw),
          "our own message does not parse");
  return raw;
}

/// What the observer accepts, the sender must be able to write, and the receiver to read again.
template <class Any>
void relay(const proto::Result<Any>& seen, RawMessage raw, auto& sender, auto& receiver,
           Hands& hands) {
  const auto parsed = parse<Any>(raw);
  require(parsed || !seen, "the observer accepted what does not parse");
  if (!parsed) return;
  // A number such as 1e-40 grows when it is written out.
  std::vector<std::uint8_t> buffer(raw.bytes.size() + 2 * Decimal::max_scale);
  const auto written = std::visit(
      [&](const auto& message) {
        hands.use(message);
        const auto checked = sender.send(message, buffer);
        require(checked.error() == seen.error(), "the sender and the observer disagree");
        return checked ? checked : sender.send_unchecked(message, buffer);
      },
      *parsed);
  require(written && shown(parse<Any>(*written)) == shown(parsed), "the values did not come back");
  require(receiver.receive(*written).error() == seen.error(),
          "the receiver and the observer disagree");
}

template <class Conversation>
void converse(proto::Bytes input) {
  constexpr Config config{.limits = {.clipboard_bytes = 64}};
  Observer<Conversation> observer{config};
  Server<Conversation> server{config};
  Client<Conversation> client{config};
  Hands hands;
  const auto without_allocating = [](auto observe) {
    const auto before = testing::allocations_so_far();
    const auto seen = observe();
    require(testing::allocations_so_far() == before, "the observer allocated");
    return seen;
  };
  while (!input.empty()) {
    const std::uint8_t mark = take_byte(input);
    const proto::Bytes line = csv::before(input, '\n');
    input = input.subspan(line.size());
    take_byte(input);
    const std::vector<std::uint8_t> bytes{line.begin(), line.end()};
    Generator choose{bytes};
    RawMessage raw{(mark & 0x20) != 0 ? Form::text : Form::binary, bytes};
    if ((mark & 0x10) != 0) {
      if (mark == 'w')
        raw = generate(choose, std::type_identity<typename Conversation::FromServer>{});
      relay(without_allocating([&] { return observer.receive_from_server(raw); }), raw, server,
            client, hands);
    } else {
      if (mark == 'g')
        raw = generate(choose, std::type_identity<typename Conversation::FromClient>{});
      relay(without_allocating([&] { return observer.receive_from_client(raw); }), raw, client,
            server, hands);
    }
  }
}

}  // namespace

void run(proto::Bytes input) {
  if (variant() == "document") return converse<document::Conversation>(input);
  if (variant() == "upstream") return converse<upstream::Conversation>(input);
  converse<vnrit::Conversation>(input);
}

}  // namespace deskproto::fuzz
