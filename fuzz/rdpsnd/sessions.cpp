// The input is messages, parted by `~~~~`. The first byte of each says who sends the rest: `C` for
// the client and `S` for the server.

#include <algorithm>
#include <array>
#include <vector>

#include "fuzz/rdpsnd/duet.hpp"
#include "fuzz/target.hpp"
#include "proto/rdpsnd.hpp"
#include "tests/allocations.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::rdpsnd;

std::array<std::uint8_t, max_message_size> first_buffer, second_buffer;

/// Calls `visit(Side, Bytes, Milliseconds)`, which must not allocate.
void for_each_message(Bytes input, auto visit) {
  for (Milliseconds now = 0; !input.empty(); now += 20) {
    const Side from = (take_byte(input) & 0x10) != 0 ? Side::server : Side::client;
    const Bytes text = up_to(input, as_text(input).find("~~~~"));
    const std::vector<std::uint8_t> message{text.begin(), text.end()};
    input = input.subspan(up_to(input, text.size() + 4).size());
    require(testing::allocations_in([&] { visit(from, Bytes{message}, now); }) == 0,
            "the library allocated");
  }
}

Result<MutableBytes> written_to(MutableBytes buffer, const Message& message) {
  return std::visit([&](const auto& m) { return wire::serialise(m, buffer); }, message);
}

void check_event(const Event& event, const Conversation& conversation) {
  const Blocks& blocks = conversation.blocks();
  require(blocks.confirmed() <= blocks.sent() && blocks.in_flight() <= blocks.sent(),
          "more blocks are accounted for than were sent");
  if (event.confirmation) {
    require(event.confirmation->serial < blocks.sent() && event.confirmation->round_trip >= 0,
            "a block was confirmed before it was sent");
  }
  require(event.audio || event.violation || !std::holds_alternative<Wave2>(event.message),
          "a block was accepted, and its sound lost");
  if (!event.audio) return;
  require(conversation.format(event.audio->format_index) == event.audio->format,
          "a block's format is not the client's");
  require(event.audio->join(first_buffer).size() == event.audio->size(), "a block does not join");
}

void observe(Bytes input) {
  Observer observer;
  for_each_message(input, [&](Side from, Bytes bytes, Milliseconds now) {
    const Context context = observer.conversation().context();
    const Result<Event> event = observer.receive(from, bytes, now);
    if (!event) return require(!event.need_more(), "a whole message needs more");
    check_event(*event, observer.conversation());
    if (bytes.size() > max_message_size) return;

    // Padding is lost the first time. After that the bytes must stay as they are.
    const auto once = written_to(first_buffer, event->message);
    require(static_cast<bool>(once), "what was parsed cannot be written");
    const Result<Message> again = parse(from, *once, context);
    require(again && again->index() == event->message.index() && again.size() == once.size(),
            "what was written does not parse");
    require(std::ranges::equal(*written_to(second_buffer, *again), *once), "the values changed");
  });
}

/// The endpoint hears the other side's messages, and tries to send its own. An observer of all that
/// it accepts and sends must find nothing else wrong.
template <Side Self, class Endpoint>
void take_part(Bytes input) {
  Endpoint endpoint;
  Observer witness;
  const auto show = [&](Side from, Bytes bytes, const Error& known = {}) {
    const Result<Event> seen = witness.receive(from, bytes);
    require(seen && seen->violation == known, "the observer and the endpoint disagree");
  };

  for_each_message(input, [&](Side from, Bytes bytes, Milliseconds now) {
    if (from == Self) {
      const Result<Message> own = parse(from, bytes, endpoint.conversation().context());
      if (!own) return;
      return match(*own, [&]<SentBy<Self> M>(const M& message) {
        if (const auto written = endpoint.send(message, first_buffer, now)) show(Self, *written);
      });
    }

    const Result<Event> event = endpoint.receive(bytes, now);
    // An empty message makes the observer, too, give up on a Wave.
    if (!event) return static_cast<void>(witness.receive(from, {}));
    check_event(*event, endpoint.conversation());
    show(from, bytes, event->violation);

    if constexpr (Self == Side::client) {
      if (!event->audio) return;
      const auto confirm = endpoint.send_confirm(event->audio->block, first_buffer, now);
      require(static_cast<bool>(confirm), "a block cannot be confirmed");
      show(Self, *confirm);
    } else if (const auto block = endpoint.send_audio(0, bytes, first_buffer, now)) {
      show(Self, block->first);
      if (!block->second.empty()) show(Self, block->second);
    }
  });
}

}  // namespace

void run(Bytes input) {
  if (variant() == "duet") return rdpsnd_duet(input);
  if (variant() == "client") return take_part<Side::client, Client>(input);
  if (variant() == "server") return take_part<Side::server, Server>(input);
  observe(input);
}

}  // namespace deskproto::fuzz
