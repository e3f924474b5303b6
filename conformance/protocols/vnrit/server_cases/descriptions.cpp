// What a server's offer or answer must say, and what it must do with messages that it cannot use.

#include <algorithm>

#include "conformance/protocols/vnrit/server_cases/run.hpp"
#include "support/explain.hpp"

namespace deskproto::vnrit::server_cases {
namespace {

/// The section of that kind, if the server means to send in it.
const sdp::Media* sending(Client& client, std::string_view kind) {
  const sdp::Media* media = find_section(client.describe(), kind);
  const bool sends = media != nullptr && (media->direction == sdp::Direction::sendonly ||
                                          media->direction == sdp::Direction::sendrecv);
  return sends ? media : nullptr;
}

void require_codec(Client& client, const sdp::Media& media, auto find, std::string_view name) {
  const std::optional<sdp::Codec> codec = find(media);
  if (!codec) throw Fault{std::string{name}, fmt::format("the formats {}", media.formats)};
  if (client.dialect() == Dialect::vnrit) return;
  const std::string offer = make_offer(client.transport().identity());
  const auto offered = find(*find_section(*sdp::parse(offer), media.kind)).value_or(*codec);
  require(codec->payload_type == offered.payload_type,
          fmt::format("the offer's payload type, {}", offered.payload_type),
          std::to_string(codec->payload_type));
}

void check_transport(Run& /*run*/, Client& client) {
  constexpr std::size_t shortest_ufrag = 4;
  constexpr std::size_t shortest_password = 22;
  const sdp::Description& description = client.describe();
  for (const sdp::Media& media : description.sections()) {
    if (media.rejected()) continue;
    const auto has = [&](bool condition, std::string_view what) {
      require(condition, what, fmt::format("none in the {} section", media.kind));
    };
    has(description.bundles(media.mid), "a mid that is in the BUNDLE group");
    if (media.bundle_only) continue;
    has(media.rtcp_mux || media.kind == "application", "a=rtcp-mux");
    // The others of the group may leave the transport to the first.
    if (&media != find_section(description)) continue;
    has(media.ice_ufrag.size() >= shortest_ufrag, "an ice-ufrag of at least 4 characters");
    has(media.ice_pwd.size() >= shortest_password, "an ice-pwd of at least 22 characters");
    has(!media.fingerprint.digest.empty(), "a=fingerprint");
    if (client.dialect() == Dialect::vnrit) {
      has(media.setup == sdp::Setup::actpass, "a=setup:actpass");
    } else {
      has(media.setup == sdp::Setup::active || media.setup == sdp::Setup::passive,
          "a=setup:active or a=setup:passive");
    }
  }
}

std::string outline(const sdp::Description& description) {
  std::string text;
  for (const sdp::Media& media : description.sections()) {
    text += fmt::format("{}{} as mid {}", text.empty() ? "" : ", ", media.kind, media.mid);
  }
  return text;
}

void add_answer_cases(Cases& cases, Dialect dialect) {
  const Section rfc_8829 = section_of(cases, dialect, "RFC 8829, 5.3.1");
  rfc_8829.must("answer.sections",
                "The answer has the offer's sections, in order, with their mids.",
                with_client(Given::nothing, [](Run&, Client& client) {
                  const std::string offer = make_offer(client.transport().identity());
                  const std::string expected = outline(*sdp::parse(offer));
                  const std::string seen = outline(client.describe());
                  require(seen == expected, expected, seen);
                }));
  const Section datachannel_input = section_of(cases, dialect, "", "DataChannel input protocol");
  datachannel_input.must("answer.channel", "The answer accepts the section for DataChannels.",
                         with_client(Given::nothing, [](Run&, Client& client) {
                           require(find_section(client.describe(), "application") != nullptr,
                                   "an application section with a port", "none");
                         }));
  const Section answers = section_of(cases, dialect, "", "answer message");
  answers.must("answer.session", "The answer has a session_id, whether or not the offer had one.",
               with_client(Given::nothing, [](Run&, Client& client) {
                 const auto second = client.companion();
                 second->ask("deskproto-check");
                 for (Client* each : {&client, second.get()}) {
                   each->describe();
                   const Signal answer = each->described().value_or(Signal{});
                   require(!answer.session_id.value_or("").empty(), "a session_id", "none");
                 }
               }));
}

void add_offer_cases(Cases& cases, Dialect dialect) {
  const Section signaling = section_of(cases, dialect, "WebSocket Signaling", "");
  signaling.should("offer.waits", "No offer comes before ready.",
                   with_client(Given::nothing, [](Run& run, Client& client) {
                     settle(run, client);
                     require(!client.described(), "no offer yet", "one");
                   }));
  const Section page = section_of(cases, dialect, "src/index.html", "");
  page.should("offer.streams", "Each track is in a stream, which is what vnrit's page plays.",
              with_client(Given::nothing, [](Run&, Client& client) {
                skip_unless(sending(client, "video") != nullptr, "the offer has no video");
                for (const std::string_view kind : {"video", "audio"}) {
                  const sdp::Media* media = sending(client, kind);
                  if (media == nullptr) continue;
                  bool named = !media->msid.empty() && !media->msid.starts_with("- ");
                  media->attributes.for_each("ssrc", [&](std::string_view value) {
                    named |= value.find(" msid:") != std::string_view::npos;
                  });
                  require(named, "an msid", fmt::format("none for the {}", kind));
                }
              }));
  const Section frontend = section_of(cases, dialect, "Frontend", "");
  frontend.should("cursor.first", "A new viewer is told where the cursor is.",
                  with_client(Given::nothing, [](Run&, Client& client) {
                    client.negotiate();
                    client.await([&] { return !client.positions().empty(); }, "a cursor message");
                  }));
}

void check_candidates(Run& run, Client& client) {
  client.negotiate();
  client.await([&] { return client.transport().candidates() > 0; }, "a UDP candidate");
  // Whether the connection outlasts the wait is for other cases to judge.
  try {
    client.settle();
  } catch (const Fault&) {  // NOLINT(bugprone-empty-catch)
  }
  const auto require_valid = [](std::string_view text) {
    const auto candidate = proto::webrtc::parse_candidate(text);
    if (!candidate) throw Fault{"valid candidates", explain(candidate.error())};
  };
  const auto sections = client.describe().sections();
  for (const sdp::Media& media : sections) media.attributes.for_each("candidate", require_valid);
  for (const Signal& signal : client.candidates()) {
    if (!signal.text.empty()) require_valid(signal.text);
    // A browser goes by the mid if there is one.
    const bool has_mid = !signal.mid.value_or("").empty();
    const auto is_named = [&](const sdp::Media& media) { return media.mid == signal.mid; };
    require(has_mid ? std::ranges::any_of(sections, is_named)
                    : signal.mline_index.value_or(0) < sections.size(),
            "candidates that name a section", "one that names none");
  }
  run.note(fmt::format("{} to try", client.transport().candidates()));
}

void add_selkies_candidate_cases(Cases& cases, Dialect dialect) {
  const Section ice_candidate = section_of(cases, dialect, "", "ICE candidate message");
  ice_candidate.should(
      "candidates.spelling",
      "The server's candidates are ice_candidate messages, with the answer's session_id.",
      with_client(Given::transport, [](Run& run, Client& client) {
        client.negotiate();
        settle(run, client);
        skip_unless(!client.candidates().empty(), "all are in the answer");
        const auto id = client.described().value_or(Signal{}).session_id;
        const std::string_view type = proto::webrtc::candidate_spellings::document.type;
        for (const Signal& signal : client.candidates()) {
          require(signal.spelling.type == type, type, signal.spelling.type);
          require(signal.session_id == id, "the answer's session_id", "another, or none");
        }
      }));
}

void check_bad_description(Run& /*run*/, Client& client) {
  const bool is_vnrit = client.dialect() == Dialect::vnrit;
  if (is_vnrit) client.describe();
  client.send(Signal{is_vnrit ? Signal::Kind::answer : Signal::Kind::offer, "deskproto check"});
  const auto answered = [&] { return !is_vnrit && client.described(); };
  client.await([&] { return client.errors() > 0 || client.ended() || answered(); },
               "an error, or the connection's end");
  require(!answered(), "no answer", "one");
}

}  // namespace

void add_description_cases(Cases& cases, Dialect dialect) {
  const bool is_vnrit = dialect == Dialect::vnrit;
  const Section signaling = section_of(cases, dialect, "WebSocket Signaling", "connection flow");
  signaling
      .must(described(dialect, "comes"),
            is_vnrit ? "ready is followed by an offer that is valid SDP."
                     : "An offer is followed by an answer that is valid SDP.",
            with_client(Given::nothing, [](Run&, Client& client) { client.describe(); }))
      .foundation();
  const Section features = section_of(cases, dialect, "Features", "connection flow");
  features.must(described(dialect, "video"), "The server will send H.264 in packetization mode 1.",
                with_client(Given::nothing, [](Run&, Client& client) {
                  const sdp::Media* video = sending(client, "video");
                  if (video == nullptr) throw Fault{"a video section that sends", "none"};
                  require_codec(client, *video, sdp::find_h264, "H.264 in packetization mode 1");
                }));
  features.must(described(dialect, "audio"), "Sound, if there is any, is Opus at 48 kHz.",
                with_client(Given::nothing, [](Run&, Client& client) {
                  const sdp::Media* audio = sending(client, "audio");
                  if (audio == nullptr) throw Skip{"the server has no sound"};
                  require_codec(client, *audio, sdp::find_opus, "opus/48000");
                }));
  const Section rfc_8829 = section_of(cases, dialect, "RFC 8829, 5.2.1 and 5.3.1");
  rfc_8829.must(
      described(dialect, "transport"),
      "The description has ICE credentials, a fingerprint, a DTLS role, BUNDLE and rtcp-mux.",
      with_client(Given::nothing, check_transport));
  is_vnrit ? add_offer_cases(cases, dialect) : add_answer_cases(cases, dialect);
  const Section rfc_8834 = section_of(cases, dialect, "RFC 8834, 5.1.2 and 6.1");
  rfc_8834.should(described(dialect, "feedback"), "The video can be repaired by NACK and PLI.",
                  with_client(Given::video, [](Run&, Client& client) {
                    const sdp::Media* video = sending(client, "video");
                    const auto h264 = video != nullptr ? sdp::find_h264(*video) : std::nullopt;
                    if (video == nullptr || !h264) throw Skip{"there is no H.264"};
                    for (const std::string_view kind : {"nack", "nack pli"}) {
                      require(video->has_feedback(h264->payload_type, kind),
                              fmt::format("a=rtcp-fb with {}", kind), "none");
                    }
                  }));
  const Section more_signaling =
      section_of(cases, dialect, "WebSocket Signaling", "ICE candidate message");
  more_signaling.must("candidates.valid",
                      "The server has a UDP candidate. Each candidate parses, and names a section.",
                      with_client(Given::transport, check_candidates));
  if (!is_vnrit) add_selkies_candidate_cases(cases, dialect);
  const Section more_more_signaling =
      section_of(cases, dialect, "WebSocket Signaling", "signalling message format");
  more_more_signaling.must(
      "messages.well-formed",
      "Every message is a JSON object with a type, and a known type has its fields.",
      with_client(Given::transport, [](Run& run, Client& client) {
        client.negotiate();
        settle(run, client);
        client.require_well_formed();
      }));
}

void add_refusal_cases(Cases& cases, Dialect dialect) {
  const Section source = section_of(cases, dialect, "src/main.rs", "protocol errors");
  const auto add = [&](const char* name, const char* rule,
                       const std::vector<std::string_view>& messages) {
    const auto test = [=](Run&, Client& client) {
      for (const std::string_view each : messages) client.send_text(each);
      client.describe();
    };
    // Only the Selkies document makes a rule of it.
    (dialect == Dialect::vnrit ? source.should(name, rule, with_client(Given::transport, test))
                               : source.must(name, rule, with_client(Given::transport, test)))
        .intrusive();
  };
  add("errors.unknown-type", "A message of an unknown type is skipped.",
      {R"({"type":"deskproto_check"})"});
  add("errors.bad-json", "A message that is no JSON, or lacks a field, is skipped.",
      {R"({"type":)", "[]",
       dialect == Dialect::vnrit ? R"({"type":"answer"})" : R"({"type":"offer"})"});
  source
      .should("errors.bad-sdp", "A description that is no SDP is refused.",
              with_client(Given::transport, check_bad_description))
      .intrusive();
  if (dialect != Dialect::vnrit) return;
  const Section usage = section_of(cases, dialect, "Usage", "");
  usage
      .must("access.token", "A server that was given a token refuses a client without it.",
            with_client(Given::transport,
                        [](Run& run, Client& /*client*/) {
                          Target bare = run.target;
                          std::string& path = bare.websocket.value().target;
                          skip_unless(!bare.websocket_options.token.empty() ||
                                          path.find("token=") != std::string::npos,
                                      "no token was given");
                          bare.websocket_options.token.clear();
                          path = path.substr(0, path.find('?'));
                          try {
                            Client{run, bare, Dialect::vnrit}.describe();
                          } catch (const Unreachable&) {
                            return;
                          } catch (const Fault& fault) {
                            return run.note(fault.seen);
                          }
                          throw Fault{"a refusal", "an offer"};
                        }))
      .intrusive();
}

}  // namespace deskproto::vnrit::server_cases
