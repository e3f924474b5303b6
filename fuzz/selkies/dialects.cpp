// The input is lines. A line's first byte says who sends the rest of it: `c` or `s` for text from
// the client or the server, and `C` or `S` for a binary message.

#include <vector>

#include "fuzz/target.hpp"
#include "proto/selkies.hpp"
#include "tests/allocations.hpp"
#include "tests/selkies/shown.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto::selkies;
using testing::shown;

/// What the observer accepts, the sender must be able to write, and the receiver to read again.
template <class Any>
void relay(const proto::Result<Any>& seen, RawMessage raw, auto& sender, auto& receiver) {
  const auto parsed = parse<Any>(raw);
  require(parsed || !seen, "the observer accepted what does not parse");
  if (!parsed) return;
  // A number such as 1e-40 grows when it is written out.
  std::vector<std::uint8_t> buffer(raw.bytes.size() + 2 * Decimal::max_scale);
  const auto written = std::visit(
      [&](const auto& message) {
        const auto checked = sender.write(buffer, message);
        require(checked.error() == seen.error(), "the sender and the observer disagree");
        return checked ? checked : sender.write_unchecked(buffer, message);
      },
      *parsed);
  require(written && shown(parse<Any>(*written)) == shown(parsed), "the values did not come back");
  require(receiver.receive(*written).error() == seen.error(),
          "the receiver and the observer disagree");
}

template <class Conversation>
void converse(proto::Bytes input) {
  constexpr Limits limits{.clipboard_bytes = 64};
  Observer<Conversation> observer{limits};
  Server<Conversation> server{limits};
  Client<Conversation> client{limits};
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
    const RawMessage raw{(mark & 0x20) != 0 ? Form::text : Form::binary, bytes};
    if ((mark & 0x10) != 0) {
      relay(without_allocating([&] { return observer.from_server(raw); }), raw, server, client);
    } else {
      relay(without_allocating([&] { return observer.from_client(raw); }), raw, client, server);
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
