#include "fuzz/layers/parts.hpp"

#include <algorithm>

#include "fuzz/generator.hpp"
#include "tests/rig/desktops.hpp"

namespace deskproto::fuzz {

using namespace proto;
using rfb::Encoding;

void pacing(Bytes input) {
  Generator choose{input};
  constexpr int coarsest = 6, most_events = 300;
  LinkModel link;
  FrameBudget budget{coarsest};
  LinkModel::Time now = 0;
  bool overspent = false;
  const auto amount = [&] { return std::size_t{choose.byte()} << choose.below(20); };
  for (int step = 0; step < most_events && !choose.exhausted(); ++step) {
    now += static_cast<LinkModel::Time>(amount());
    if (link.saturated() || choose.flag()) {
      link.answered(now);
    } else if (link.wants_probe(now) || choose.seldom()) {
      link.probe(now);
    } else {
      const FrameBudget::Allowance allowed = budget.allow(link.rate(), amount());
      require(allowed.changed_pixels > 0 && allowed.exact_pixels > 0, "a frame may hold nothing");
      require(allowed.coarseness >= 0 && allowed.coarseness <= coarsest, "no such quality");
      const FrameBudget::Spending frame{amount(), amount(), amount(), choose.flag()};
      const bool again = std::exchange(overspent, budget.spend(frame, now));
      require(!again || !overspent, "two frames in a row are turned down");
      if (!overspent) link.sent(frame.bytes, now);
    }
    require(link.unanswered() > 0 || (link.next_turn() && link.next_turn() <= now),
            "an idle link has to wait");
    require(link.rate().value_or(1) > 0, "the rate is not positive");
  }
}

void settings(Bytes input) {
  using enum rfb::Security;
  Generator choose{input};
  const auto some_logins = [&] {
    std::vector<rfb::Security> list(1U + choose.byte() % 3U);
    for (rfb::Security& type : list)
      type = choose.one_of(std::array{none, vnc, tight, plain, apple});
    return list;
  };
  const auto some_des = [&] { return choose.seldom() ? nullptr : &testing::des(); };
  const auto some_password = [&] { return choose.seldom() ? Text{} : Text{"s3cret"}; };
  const std::vector offered = some_logins(), taken = some_logins();
  const std::array encodings{
      choose.one_of(std::array{Encoding::raw, Encoding::hextile, Encoding::zrle})};
  const rfb::ServerConfig served{
      .security = offered,
      .password = some_password(),
      .des = some_des(),
      .challenge = {choose.byte()},
      .size = {8, 8},
      .extensions = choose.seldom() ? rfb::presenter_extensions : rfb::EncodingSet{}};
  const rfb::ClientConfig viewed{
      .security = taken, .password = some_password(), .des = some_des(), .encodings = encodings};
  const bool sound = !served.fault() && !viewed.fault() && !viewed.password.empty();
  const auto server = std::make_unique<rfb::Server>(served);
  const auto client = std::make_unique<rfb::Client>(viewed);
  const auto pass = [](auto& from, auto& to) {
    for ([[maybe_unused]] const rfb::Event& event : to.receive(from.pending_output())) continue;
    from.consume_output(from.pending_output().size());
  };
  for (int flight = 0; flight < 10; ++flight) {
    pass(*server, *client);
    pass(*client, *server);
  }
  require(!sound || offered != taken || client->running(),
          "like settings make no session: " + testing::show(client->error()));
}

void keys(Bytes input) {
  if (const auto parsed = rfb::KeyCombination::parse(as_text(input))) {
    require(!parsed->keysyms().empty() && std::ranges::count(parsed->keysyms(), 0U) == 0,
            "a key is missing");
  } else {
    require(parsed.error().offset <= input.size(), "an error lies outside the text");
  }
  const Error error = rfb::check_typable(input).error();
  const Bytes good = error ? input.first(static_cast<std::size_t>(error.offset)) : input;
  require(is_utf8(good) && rfb::check_typable(good), "what precedes an error cannot be typed");
  const bool has_control = std::ranges::any_of(
      input, [](int byte) { return byte < 0x20 || byte == 0x7F || byte == 0xC2; });
  require(!error || has_control || !is_utf8(input), "plain text cannot be typed");
}

}  // namespace deskproto::fuzz
