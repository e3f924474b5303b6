// The cases that need a peer connection. They count RTP packets, and decrypt none.

#include <algorithm>
#include <cstdlib>

#include "conformance/protocols/vnrit/server_cases/run.hpp"

namespace deskproto::vnrit::server_cases {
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
  client.wait_open([&] { return was_served() || was_refused(); }, run.grace());
  require(!was_served(), "no RTP", "some");
}

ClientTest takes_candidates(proto::webrtc::CandidateSpelling spelling) {
  return [spelling](Run& run, Client& client) {
    client.connect();
    client.send(Signal{.kind = Signal::Kind::candidate,
                       .text = client.transport().own_candidate(),
                       .session_id = client.described().value_or(Signal{}).session_id,
                       .spelling = spelling,
                       .mid = std::string{client.describe().sections().front().mid},
                       .mline_index = 0});
    settle(run, client);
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

void check_bounds(Run& run, Client& client) {
  client.connect_for_input();
  client.send(input::PointerMove{-50, -50});
  settle(run, client);
  require_following(client);
  for (const proto::Point each : client.positions()) {
    require(each.x >= 0 && each.y >= 0, "a cursor within the screen",
            fmt::format("one at {},{}", each.x, each.y));
  }
}

void check_early_input(Run& run, Client& client) {
  constexpr proto::Point decoy{30, 56};
  require_following(client);
  const auto stranger = client.companion();
  stranger->describe();
  // Its first cursor is where the pointer is now, and it hears of each later one.
  const auto witness = client.companion();
  witness->connect();
  stranger->send(input::PointerMove{decoy.x, decoy.y});
  settle(run, *stranger);
  require(!has_been_at(*witness, decoy), "a cursor that stays", "one that follows");
}

void add_input_cases(Cases& cases, Dialect dialect) {
  const Section inputs = section_of(cases, dialect, "Input Protocol", "");
  const auto takes = [&](const char* name, const char* rule, auto... messages) {
    const auto test = [=](Run&, Client& client) {
      client.connect_for_input();
      (client.send(messages), ...);
      require_following(client);
      client.require_no_error("the commands to be taken");
    };
    inputs.must(name, rule, with_client(Given::pointer, test)).intrusive();
  };
  inputs
      .must("input.absolute", "The cursor follows ma.",
            with_client(Given::dtls, [](Run&, Client& client) { require_following(client); }))
      .intrusive();
  inputs
      .must("input.relative", "The cursor follows mr.",
            with_client(Given::pointer, check_relative_movement))
      .intrusive();
  takes("input.keys", "kd and ku are taken, with the name of a key.", input::KeyDown{"ShiftLeft"},
        input::KeyUp{"ShiftLeft"});
  takes("input.buttons", "mu is taken, even with no md before it.", input::ButtonUp{1});
  takes("input.wheel", "ms is taken, with a fraction and either sign.",
        input::Scroll{proto::selkies::Decimal{405, 1}},
        input::Scroll{proto::selkies::Decimal{-405, 1}});
  const Section source = section_of(cases, dialect, "src/main.rs", "");
  source
      .should("input.bounds", "A position outside the screen is dropped or clamped.",
              with_client(Given::pointer, check_bounds))
      .intrusive();
  source
      .should("input.early", "Input has no effect before the peer connection is up.",
              with_client(Given::pointer, check_early_input))
      .intrusive();
  source
      .should("errors.reply", "An unknown command gets an error, and the connection lives on.",
              with_client(Given::pointer,
                          [](Run&, Client& client) {
                            client.connect();
                            client.send_text("deskproto_check,1");
                            client.await([&] { return client.errors() > 0; }, "an error message");
                            require_following(client);
                          }))
      .intrusive();
}

}  // namespace

void add_connection_cases(Cases& cases, Dialect dialect) {
  const Section rfc_8445 = section_of(cases, dialect, "RFC 8445, 7.3");
  rfc_8445.must("connection.ice", "A connectivity check to one of the candidates is answered.",
                with_client(Given::candidates, [](Run&, Client& client) { client.reach(); }));
  const Section rfc_8842 = section_of(cases, dialect, "RFC 8842, 5");
  rfc_8842.must("connection.dtls", "DTLS completes, with the certificate that was described.",
                with_client(Given::ice, [](Run&, Client& client) { client.connect(); }));

  const Section signaling =
      section_of(cases, dialect, "WebSocket Signaling", "ICE candidate message");
  signaling.must(
      "candidates.taken", "The client's candidate is taken.",
      with_client(Given::dtls, takes_candidates(dialect == Dialect::vnrit ? spellings::vnrit
                                                                          : spellings::document)));
  if (dialect != Dialect::vnrit) {
    const Section core = section_of(cases, dialect, "Xiechengqi/selkies-core, signaling.rs");
    core.should("candidates.core-spelling", "So is one in selkies-core's spelling, icecandidate.",
                with_client(Given::dtls, takes_candidates(spellings::selkies_core)));
  }
  const Section source = section_of(cases, dialect, "src/main.rs", "connection flow");
  source.should("viewers.two", "A viewer stays connected after a second has come.",
                with_client(Given::dtls, [](Run&, Client& client) {
                  client.connect();
                  const auto second = client.companion();
                  second->connect();
                  client.settle();
                }));
  const Section features = section_of(cases, dialect, "Features", "connection flow");
  features.must("connection.rtp", "RTP starts once the connection is up.",
                with_client(Given::dtls, [](Run&, Client& client) { await_rtp(client); }));
  const Section more_rfc_8842 = section_of(cases, dialect, "RFC 8842, 5");
  more_rfc_8842
      .must("connection.fingerprint",
            "A client whose certificate is not the one that it described gets no media.",
            with_client(Given::dtls,
                        [](Run& run, Client& client) {
                          run.needs(run.id("connection.rtp"));
                          check_fingerprint(run, client);
                        }))
      .intrusive();
  if (dialect == Dialect::vnrit) add_input_cases(cases, dialect);
}

}  // namespace deskproto::vnrit::server_cases
