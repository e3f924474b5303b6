// The cases that need a peer connection. They count RTP packets, and decrypt none.

#include <algorithm>
#include <cstdlib>

#include "conformance/suites/selkies/signalling.hpp"

namespace deskproto::vnrit {
namespace {

namespace spellings = proto::webrtc::candidate_spellings;

void await_rtp(Client& client) {
  client.connect();
  client.await([&] { return client.transport().rtp_packets() > 0; }, "an RTP packet");
}

void check_fingerprint(Run& run, Client& client) {
  client.transport().misstate_fingerprint();
  client.negotiate();
  // An honest client shows how long this server takes to start sending.
  await_rtp(*client.companion());
  const auto was_served = [&] { return client.transport().rtp_packets() > 0; };
  const auto was_refused = [&] { return client.ended() || !client.transport().failure().empty(); };
  client.wait([&] { return was_served() || was_refused(); }, run.grace());
  require(!was_served(), "no RTP", "some");
}

SignallingSuite::Test takes_candidates(proto::webrtc::CandidateSpelling spelling) {
  return [spelling](Run&, Client& client) {
    client.connect();
    client.send(Signal{.kind = Signal::Kind::candidate,
                       .text = client.transport().own_candidate(),
                       .session_id = client.described().value_or(Signal{}).session_id,
                       .spelling = spelling,
                       .mid = std::string{client.describe().sections().front().mid},
                       .mline_index = 0});
    client.settle();
    client.require_no_error("the candidate to be taken");
  };
}

/// Scaling to the screen and back may round twice.
bool is_near(proto::Point a, proto::Point b) {
  return std::abs(a.x - b.x) <= 2 && std::abs(a.y - b.y) <= 2;
}

bool has_been_at(const Client& client, proto::Point place) {
  return std::ranges::any_of(client.positions(),
                             [&](proto::Point each) { return is_near(each, place); });
}

void point_at(Client& client, proto::Point to) {
  client.send(input::PointerMove{to.x, to.y});
  client.await(
      [&] { return !client.positions().empty() && is_near(client.positions().back(), to); },
      fmt::format("a cursor at {},{}", to.x, to.y));
}

/// Two places, since a server says nothing of a cursor that is there already. Both are in any
/// video.
void require_following(Client& client) {
  client.connect_for_input();
  point_at(client, {16, 16});
  point_at(client, {48, 32});
}

void check_relative_movement(Run& /*run*/, Client& client) {
  require_following(client);
  const proto::Point from = client.positions().back();
  // In pixels of the screen, whose scale is not told, so only the direction can be judged.
  client.send(input::PointerMoveBy{40, -20});
  client.await(
      [&] { return client.positions().back().x > from.x && client.positions().back().y < from.y; },
      "a cursor further right and further up");
}

void check_bounds(Run& /*run*/, Client& client) {
  client.connect_for_input();
  client.send(input::PointerMove{-50, -50});
  client.settle();
  require_following(client);
  for (const proto::Point each : client.positions()) {
    require(each.x >= 0 && each.y >= 0, "a cursor within the screen",
            fmt::format("one at {},{}", each.x, each.y));
  }
}

void check_early_input(Run& /*run*/, Client& client) {
  constexpr proto::Point decoy{30, 56};
  require_following(client);
  const auto stranger = client.companion();
  stranger->describe();
  // Its first cursor is where the pointer is now, and it hears of each later one.
  const auto witness = client.companion();
  witness->connect();
  stranger->send(input::PointerMove{decoy.x, decoy.y});
  stranger->settle();
  require(!has_been_at(*witness, decoy), "a cursor that stays", "one that follows");
}

void add_input_cases(SignallingSuite& suite) {
  const auto takes = [&](const char* name, const char* rule, auto... messages) {
    const auto test = [=](Run&, Client& client) {
      client.connect_for_input();
      (client.send(messages), ...);
      require_following(client);
      client.require_no_error("the commands to be taken");
    };
    suite.must(name, rule, test).intrusive();
  };
  suite.section("Input Protocol", "");
  suite
      .must("input.absolute", "The cursor follows ma.",
            [](Run&, Client& client) { require_following(client); })
      .intrusive();
  suite.build_on("input.absolute");
  suite.must("input.relative", "The cursor follows mr.", check_relative_movement).intrusive();
  takes("input.keys", "kd and ku are taken, with the name of a key.", input::KeyDown{"ShiftLeft"},
        input::KeyUp{"ShiftLeft"});
  takes("input.buttons", "mu is taken, even with no md before it.", input::ButtonUp{1});
  takes("input.wheel", "ms is taken, with a fraction and either sign.",
        input::Scroll{proto::selkies::Decimal{405, 1}},
        input::Scroll{proto::selkies::Decimal{-405, 1}});
  suite.section("src/main.rs", "");
  suite.should("input.bounds", "A position outside the screen is dropped or clamped.", check_bounds)
      .intrusive();
  suite
      .should("input.early", "Input has no effect before the peer connection is up.",
              check_early_input)
      .intrusive();
  suite
      .should("errors.reply", "An unknown command gets an error, and the connection lives on.",
              [](Run&, Client& client) {
                client.connect();
                client.send_text("deskproto_check,1");
                client.await([&] { return client.errors() > 0; }, "an error message");
                require_following(client);
              })
      .intrusive();
}

}  // namespace

void add_connection_cases(SignallingSuite& suite) {
  suite.build_on("candidates.valid");
  suite.section("RFC 8445, 7.3");
  suite.must("connection.ice", "A connectivity check to one of the candidates is answered.",
             [](Run&, Client& client) { client.reach(); });
  suite.build_on("connection.ice");
  suite.section("RFC 8842, 5");
  suite.must("connection.dtls", "DTLS completes, with the certificate that was described.",
             [](Run&, Client& client) { client.connect(); });
  suite.build_on("connection.dtls");

  suite.section("WebSocket Signaling", "ICE candidate message");
  suite.must("candidates.taken", "The client's candidate is taken.",
             takes_candidates(suite.is_vnrit() ? spellings::vnrit : spellings::document));
  if (!suite.is_vnrit()) {
    suite.section("Xiechengqi/selkies-core, signaling.rs");
    suite.should("candidates.core-spelling", "So is one in selkies-core's spelling, icecandidate.",
                 takes_candidates(spellings::selkies_core));
  }
  suite.section("src/main.rs", "connection flow");
  suite.should("viewers.two", "A viewer stays connected after a second has come.",
               [](Run&, Client& client) {
                 client.connect();
                 const auto second = client.companion();
                 second->connect();
                 client.settle();
               });
  suite.section("Features", "connection flow");
  suite.must("connection.rtp", "RTP starts once the connection is up.",
             [](Run&, Client& client) { await_rtp(client); });
  suite.section("RFC 8842, 5");
  suite
      .must("connection.fingerprint",
            "A client whose certificate is not the one that it described gets no media.",
            [rtp = suite.id("connection.rtp")](Run& run, Client& client) {
              run.needs(rtp);
              check_fingerprint(run, client);
            })
      .intrusive();
  if (suite.is_vnrit()) add_input_cases(suite);
}

}  // namespace deskproto::vnrit
