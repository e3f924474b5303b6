#include <array>
#include <string>

#include "proto/webrtc.hpp"
#include "tests/allocations.hpp"
#include "tests/catch.hpp"
#include "tests/webrtc/offers.hpp"

using namespace proto;
using namespace proto::webrtc;
using namespace deskproto::testing;

TEST_CASE("real offers are read without allocating") {
  const std::string peer = GENERATE("chromium", "aiortc");
  const std::string text = offer_of(peer);
  const auto offer = sdp::parse(text);
  REQUIRE(offer);
  REQUIRE(offer->media_count == 3);
  CHECK(!offer->ice_lite);
  for (const sdp::Media& media : offer->sections()) {
    CHECK(offer->bundles(media.mid));
    CHECK(media.setup == sdp::Setup::actpass);
    CHECK(media.fingerprint.algorithm == "sha-256");
    CHECK(media.fingerprint.digest.size() == 95);
    CHECK(media.ice_pwd.size() >= 22);
  }
  const sdp::Media& video = offer->media[0];
  CHECK(video.direction == sdp::Direction::recvonly);
  CHECK(video.rtcp_mux);
  const sdp::Codec h264 = sdp::find_h264(video).value();
  CHECK(h264.parameter("profile-level-id") == "42e01f");
  CHECK(h264.parameter("packetization-mode") == "1");
  CHECK(video.has_feedback(h264.payload_type, "nack pli"));
  CHECK(video.has_feedback(h264.payload_type, "ccm fir") == (peer == "chromium"));
  CHECK(!sdp::find_opus(video));
  CHECK(sdp::find_opus(offer->media[1]).value().channels == 2);
  CHECK(offer->media[2].sctp_port == 5000);
  CHECK(offer->media[2].max_message_size == (peer == "chromium" ? 262144U : 65536U));

  std::array<std::uint8_t, 1000> buffer{};
  bool answered = false;
  CHECK(allocations_in([&] {
          const std::array sections{sdp::LocalMedia{
              .kind = "video", .mid = "0", .codec = *sdp::find_h264(sdp::parse(text)->media[0])}};
          const std::array candidates{*parse_candidate("1 1 udp 1 ::1 9 typ host")};
          answered = static_cast<bool>(
              sdp::write({.candidates = candidates, .sections = sections}, buffer));
        }) == 0);
  CHECK(answered);
}

TEST_CASE("a section inherits from the session, and keeps its own attributes to itself") {
  const auto description = sdp::parse(
      "v=0\na=ice-lite\na=group:LS a\na=group:BUNDLE a bb\na=ice-pwd:shared\na=inactive\n"
      "a=fingerprint:sha-1 01\na=fingerprint:SHA-256 02\na=fingerprint:sha-512 03\n"
      "m=video 0 P 1\na=bundle-only\na=ice-pwd:own\na=recvonly\na=ssrc:1 cname:x\n"
      "m=audio 0 P 0");
  REQUIRE(description);
  CHECK(description->ice_lite);
  CHECK(description->bundles("bb"));
  CHECK(!description->bundles("b"));
  const sdp::Media& video = description->media[0];
  const sdp::Media& audio = description->media[1];
  CHECK(video.ice_pwd == "own");
  CHECK(video.receives());
  CHECK(video.attributes.find("ssrc") == "1 cname:x");
  CHECK(audio.ice_pwd == "shared");
  CHECK(audio.fingerprint.digest == "02");
  CHECK(audio.direction == sdp::Direction::inactive);
  CHECK(audio.rejected());
  CHECK(!audio.attributes.find("ssrc"));
}

TEST_CASE("the H.264 format is the one nearest to Constrained Baseline in mode 1") {
  const auto choice = [](const std::string& formats) {
    std::string text = "v=0\nm=video 9 P " + formats + "\n";
    int type = 0;
    for (const char* id : {"42e01f", "640c1f;packetization-mode=1", "42001f; Packetization-Mode=1",
                           "42E01F;packetization-mode=1", "f4001f;packetization-mode=1"}) {
      const std::string number = std::to_string(++type);
      text.append("a=rtpmap:").append(number).append(" h264/90000\n");
      text.append("a=fmtp:").append(number).append(" profile-level-id=").append(id).append("\n");
    }
    return sdp::find_h264(sdp::parse(text)->media[0]).value_or(sdp::Codec{}).payload_type;
  };
  CHECK(choice("1 2 3 4 5") == 4);
  CHECK(choice("1 2 3 5") == 3);
  CHECK(choice("1 2 5") == 2);
  CHECK(choice("1 5 6 260 x") == 0);
}

TEST_CASE("a faulty description names its fault and its line") {
  const auto fault = [](const std::string& text) {
    const Error error = sdp::parse(text).error();
    return std::string{error.field} + "@" + std::to_string(error.offset);
  };
  CHECK(fault("") == "v=@0");
  CHECK(fault("v=0\r\nhello\r\n") == "line@5");
  CHECK(fault("v=0\na=mid:a\rb\n") == "line@4");
  CHECK(fault("v=0\nm=video 65536 P 1\n") == "m=@4");
  CHECK(fault("v=0\nm=video 9 P\n") == "m=@4");
  CHECK(fault("v=0\ns=-\na=setup:holdconn\n") == "a=@8");
  CHECK(fault("v=0\na=sctp-port:-1\n") == "a=@4");
  CHECK(fault("v=0\n" + std::string(64 * 1024, '\n')) == "size@0");
  std::string many = "v=0\n";
  for (int i = 0; i < 17; ++i) many += "m=a 9 P 1\n";
  CHECK(fault(many) == "sections@164");
}

TEST_CASE("a description is written with what each kind of section needs") {
  std::array sections{
      sdp::LocalMedia{.kind = "video",
                      .mid = "v",
                      .codec = sdp::usual_h264,
                      .feedback = {.nack = true, .fir = true},
                      .ssrc = 4'000'000'000},
      sdp::LocalMedia{.kind = "audio", .mid = "a", .rejected_formats = "0 8"},
      sdp::LocalMedia{.kind = "application", .mid = "d", .protocol = sdp::sctp_protocol}};
  const std::array candidates{Candidate{.foundation = "1",
                                        .priority = candidate_priority(126, 65535),
                                        .address = "192.0.2.1",
                                        .port = 8080}};
  const sdp::Local local{.ice_lite = true,
                         .ice_ufrag = "u",
                         .ice_pwd = "p",
                         .fingerprint = {"sha-256", "AB"},
                         .setup = sdp::Setup::passive,
                         .candidates = candidates,
                         .sections = sections};
  const std::string transport =
      "a=ice-ufrag:u\r\na=ice-pwd:p\r\na=ice-options:trickle\r\na=fingerprint:sha-256 AB\r\n"
      "a=setup:passive\r\n";
  const std::string candidate = "a=candidate:1 1 udp 2130706431 192.0.2.1 8080 typ host\r\n";
  std::array<std::uint8_t, 2000> buffer{};
  const auto bytes = sdp::write(local, buffer);
  REQUIRE(bytes);
  CHECK(std::string{as_text(*bytes)} ==
        "v=0\r\no=- 1 1 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\na=ice-lite\r\na=group:BUNDLE v d\r\n"
        "m=video 9 UDP/TLS/RTP/SAVPF 102\r\nc=IN IP4 0.0.0.0\r\na=mid:v\r\n" +
            transport +
            "a=sendonly\r\na=rtcp-mux\r\na=rtpmap:102 H264/90000\r\na=rtcp-fb:102 nack\r\n"
            "a=rtcp-fb:102 ccm fir\r\n"
            "a=fmtp:102 level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=42e01f\r\n"
            "a=msid:stream video\r\na=ssrc:4000000000 cname:stream\r\n" +
            candidate +
            "m=audio 0 UDP/TLS/RTP/SAVPF 0 8\r\nc=IN IP4 0.0.0.0\r\na=mid:a\r\n"
            "m=application 9 UDP/DTLS/SCTP webrtc-datachannel\r\nc=IN IP4 0.0.0.0\r\na=mid:d\r\n" +
            transport + "a=sctp-port:5000\r\na=max-message-size:262144\r\n" + candidate);
  CHECK(sdp::write(local, {}).needed() == bytes.size());
  sections[0].mid = "v\r\na=setup:active";
  CHECK(sdp::write(local, buffer).error().cause == Cause::invalid_value);
}

TEST_CASE("a candidate is read however signalling wraps it") {
  constexpr Candidate expected{"842163049",  1,     "udp",   1677729535,
                               "5f0e.local", 50000, "srflx", "raddr :: rport 0"};
  const std::string bare = "842163049 1 udp 1677729535 5f0e.local 50000 typ srflx raddr :: rport 0";
  for (const std::string& text : {bare, "candidate:" + bare, "a=candidate:" + bare + "\r\n"}) {
    CHECK(*parse_candidate(text) == expected);
  }
  static_assert(parse_candidate("1 1 tcp 1 ::1 9 typ host")->transport == "tcp");
  CHECK(parse_candidate("").error().field == "foundation");
  CHECK(parse_candidate("1 1 udp 4294967296 ::1 9 typ host").error().field == "priority");
  CHECK(parse_candidate("1 1 udp 1 ::1 65536 typ host").error().offset == 14);
  CHECK(parse_candidate("1 1 udp 1 ::1 9 host").error().field == "typ");
  CHECK(parse_candidate("1 1 udp 1 ::1 9 typ host a\nb").error().field == "extensions");

  CHECK(find_candidate_spelling("ice_candidate")->mline_index == "sdp_mline_index");
  CHECK(find_candidate_spelling("icecandidate")->mid == "sdpMid");
  CHECK(find_candidate_spelling("offer") == nullptr);
}
