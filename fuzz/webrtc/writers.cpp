// STUN messages and descriptions of our own, with generated values, which must read back.

#include "fuzz/webrtc/writers.hpp"

#include "fuzz/generator.hpp"
#include "proto/adapters/openssl_webrtc.hpp"
#include "proto/webrtc.hpp"

namespace deskproto::fuzz {
namespace {

using namespace proto;
using namespace proto::webrtc;

template <class T>
std::optional<T> perhaps(Generator& choose) {
  if (!choose.flag()) return std::nullopt;
  return static_cast<T>(choose.number(sizeof(T)));
}

void write_stun(Generator& choose) {
  using enum stun::Type;
  stun::Message message{
      .type = choose.one_of(std::array{request, indication, success, error, stun::Type{}}),
      .username = choose.text(),
      .priority = perhaps<std::uint32_t>(choose),
      .controlling = perhaps<std::uint64_t>(choose),
      .controlled = perhaps<std::uint64_t>(choose),
      .use_candidate = choose.flag(),
      .error_code = static_cast<std::uint16_t>(choose.flag() ? 300 + choose.count(399) : 0),
      .unknown_attribute = perhaps<std::uint16_t>(choose)};
  choose.field({}, message.transaction);
  if (const auto port = perhaps<std::uint16_t>(choose)) {
    Address& address = message.mapped_address.emplace(Address{choose.flag(), {}, *port});
    copy_bytes(choose.bytes(address.ip_size()), address.ip.data());
  }
  adapters::OpenSslStunHmac hmac;
  const bool signs = choose.flag();
  const auto written = stun::serialise(message, choose.room(1024), "key", signs ? &hmac : nullptr);
  if (!written) return;
  const auto read = stun::parse(*written);
  require(read && read->mapped_address == message.mapped_address &&
              read->error_code == message.error_code && read->controlled == message.controlled &&
              read->username.view() == message.username.view(),
          "a STUN message changed");
  require(stun::verify(*read, "key", hmac) == signs && !stun::verify(*read, "kex", hmac),
          "a signature is misjudged");
}

sdp::LocalMedia some_media(Generator& choose, std::string_view mid) {
  const bool data = choose.seldom();
  const bool video = choose.flag();
  const std::string_view sctp = choose.flag() ? sdp::draft_sctp_protocol : sdp::sctp_protocol;
  return {.kind = data    ? "application"
                  : video ? "video"
                          : "audio",
          .mid = mid,
          .protocol = data ? sctp : sdp::rtp_protocol,
          .rejected_formats = choose.seldom() ? "0" : "",
          .direction = static_cast<sdp::Direction>(choose.below(4)),
          .codec = video ? sdp::usual_h264 : sdp::usual_opus,
          .feedback = {choose.flag(), choose.flag(), choose.flag()},
          .ssrc = static_cast<std::uint32_t>(choose.number(4)),
          .sctp_port = static_cast<std::uint16_t>(choose.number(2))};
}

void write_description(Generator& choose) {
  const std::array sections{some_media(choose, "0"), some_media(choose, "1")};
  const std::array candidates{Candidate{.foundation = "1",
                                        .priority = candidate_priority(126, choose.byte()),
                                        .address = "192.0.2.1"}};
  const sdp::Local local{.session_id = choose.number(8) / 2,
                         .ice_lite = choose.flag(),
                         .bundle = choose.flag(),
                         .ice_ufrag = "ufrag",
                         .ice_pwd = "password",
                         .fingerprint = {"sha-256", "00"},
                         .setup = static_cast<sdp::Setup>(choose.below(4)),
                         .candidates = candidates,
                         .sections = sections};
  const auto written = sdp::write(local, choose.room(2048));
  if (!written) return;
  const auto read = sdp::parse(as_text(*written));
  require(read && read->media_count == sections.size() && read->ice_lite == local.ice_lite,
          "our own description does not read back");
  for (std::size_t i = 0; i < sections.size(); ++i) {
    const sdp::LocalMedia& ours = sections[i];
    const sdp::Media& media = read->media[i];
    require(media.rejected() == !ours.rejected_formats.empty(), "a rejection changed");
    if (media.rejected()) {
      require(!media.receives(), "a rejected section receives");
    } else if (ours.kind == "application") {
      require(media.sctp_port == ours.sctp_port, "the SCTP port changed");
    } else {
      require(media.setup == local.setup && media.direction == ours.direction &&
                  media.receives() == (static_cast<int>(ours.direction) % 2 == 0) &&
                  read->bundles(media.mid) == local.bundle &&
                  sdp::find_h264(media).has_value() == (ours.kind == "video") &&
                  media.has_feedback(ours.codec.payload_type, "nack pli") == ours.feedback.pli,
              "a section changed");
    }
  }
}

}  // namespace

void webrtc_writers(Bytes input) {
  Generator choose{input};
  choose.flag() ? write_stun(choose) : write_description(choose);
}

}  // namespace deskproto::fuzz
