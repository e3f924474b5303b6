#include "reference_server/transports/webrtc/negotiation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <list>

#include "support/explain.hpp"
#include "support/failure.hpp"

namespace deskproto::server::webrtc {
namespace {

namespace sdp = proto::webrtc::sdp;

/// The screen can grow during a call, so we name the highest level that the encoder reaches: 5.2.
constexpr std::string_view highest_level = "34";

std::string with_highest_level(const sdp::Codec& h264) {
  std::string parameters{h264.parameters};
  const auto id = h264.parameter("profile-level-id");
  if (!id) return fmt::format("{};profile-level-id=4200{}", parameters, highest_level);
  const auto end = static_cast<std::size_t>(id->end() - h264.parameters.begin());
  return parameters.replace(end - highest_level.size(), highest_level.size(), highest_level);
}

/// Runs one of the library's writers: once to learn the size, and once to fill a string.
std::string written_by(const auto& write) {
  std::string text(write(proto::MutableBytes{}).needed(), '\0');
  const auto result = write({reinterpret_cast<std::uint8_t*>(text.data()), text.size()});
  if (!result) throw Failure{explain(result.error())};
  return text;
}

OwnDescription describe(const Proposal& ours, std::vector<sdp::LocalMedia> sections,
                        sdp::Setup setup, bool bundle) {
  std::list<std::string> parameters;
  for (sdp::LocalMedia& media : sections) {
    if (media.kind != "video" || !media.rejected_formats.empty()) continue;
    media.codec.parameters = parameters.emplace_back(with_highest_level(media.codec));
  }
  const auto first = std::ranges::find_if(
      sections, [](const sdp::LocalMedia& media) { return media.rejected_formats.empty(); });
  const std::vector<IceCandidate> gathered = ours.ice.gather();
  std::vector<std::string> foundations(gathered.size());
  std::vector<proto::webrtc::Candidate> candidates;
  OwnDescription description;
  for (std::size_t i = 0; i < gathered.size(); ++i) {
    const bool host = gathered[i].type == IceCandidate::Type::host;
    foundations[i] = std::to_string(i + 1);
    candidates.push_back({.foundation = foundations[i],
                          .priority = proto::webrtc::candidate_priority(
                              host ? 126 : 100, static_cast<std::uint16_t>(UINT16_MAX - i)),
                          .address = gathered[i].address.host,
                          .port = gathered[i].address.port,
                          .type = host ? "host" : "srflx",
                          .extensions = host ? "" : "raddr 0.0.0.0 rport 0"});
    description.candidates.push_back(
        {written_by([&](proto::MutableBytes out) { return serialise(candidates.back(), out); }),
         std::string{first->mid}, static_cast<int>(first - sections.begin())});
  }
  const sdp::Local local{.session_id = std::uint64_t{ours.video_ssrc} << 30 ^ ours.audio_ssrc,
                         .ice_lite = ours.ice.lite(),
                         .bundle = bundle,
                         .ice_ufrag = ours.ice.credentials().ufrag,
                         .ice_pwd = ours.ice.credentials().password,
                         .fingerprint = ours.fingerprint,
                         .setup = setup,
                         .stream = stream_name,
                         .candidates = candidates,
                         .sections = sections};
  description.text = written_by([&](proto::MutableBytes out) { return sdp::write(local, out); });
  return description;
}

sdp::LocalMedia data_section(std::string_view mid, std::string_view protocol) {
  return {.kind = "application",
          .mid = mid,
          .protocol = protocol,
          .sctp_port = own_sctp_port,
          .sctp_streams = sctp_streams,
          .max_message_size = largest_incoming_message};
}

std::vector<sdp::LocalMedia> offered_sections(const Proposal& ours) {
  std::vector<sdp::LocalMedia> sections{
      {.kind = "video",
       .mid = "0",
       .codec = sdp::usual_h264,
       .feedback = {.nack = true, .pli = true, .fir = true},
       .ssrc = ours.video_ssrc,
       .extensions = {.transport_sequence = 3, .playout_delay = 5}}};
  if (ours.audio) {
    sections.push_back(
        {.kind = "audio", .mid = "1", .codec = sdp::usual_opus, .ssrc = ours.audio_ssrc});
  }
  sections.push_back(data_section(ours.audio ? "2" : "1", sdp::sctp_protocol));
  return sections;
}

/// Works through the sections of the peer's description. The first that is taken up gives the
/// transport, and only those that are bundled with it can follow.
class Negotiation {
 public:
  Negotiation(const Proposal& ours, std::string_view text, std::string_view what)
      : ours_{ours}, what_{what}, theirs_{sdp::parse(text)} {
    if (!theirs_) refuse("is not valid SDP: " + explain(theirs_.error()));
    if (theirs_->ice_lite)
      refuse("is ICE-lite; the server needs a peer that sends checks and nominates");
    for (const sdp::Media& media : theirs_->sections()) {
      const std::optional<sdp::LocalMedia> taken = take_up(media);
      if (taken && transport_ == nullptr) take_transport(media);
      replies_.push_back(
          taken.value_or(sdp::LocalMedia{media.kind, media.mid, media.protocol, media.formats}));
    }
    if (lacks_h264_ && !agreement_.video) {
      refuse("has no video format that the server can send: H.264 with packetization-mode=1");
    }
    if (!agreement_.video && !agreement_.audio && !agreement_.data) {
      refuse("asks for nothing that the server has: H.264 video, Opus sound or a DataChannel");
    }
  }

  const Agreement& agreement() const { return agreement_; }
  /// Our side of each of the peer's sections.
  const std::vector<sdp::LocalMedia>& replies() const { return replies_; }
  sdp::Setup their_setup() const { return transport_->setup; }
  bool bundled() const { return theirs_->bundles(transport_->mid); }

  [[noreturn]] void refuse(std::string_view why) const {
    throw Failure{fmt::format("the {} {}", what_, why)};
  }

 private:
  std::optional<sdp::LocalMedia> take_up(const sdp::Media& media) {
    const bool in_bundle = transport_ != nullptr && bundled() && theirs_->bundles(media.mid);
    if (media.rejected() || (transport_ != nullptr && !in_bundle)) return std::nullopt;
    if (media.kind == "application") return take_up_data(media);
    if (!media.protocol.ends_with("RTP/SAVPF") && !media.protocol.ends_with("RTP/SAVP")) return {};
    if (media.kind == "video") return take_up_video(media);
    if (media.kind == "audio") return take_up_audio(media);
    return std::nullopt;
  }

  std::optional<sdp::LocalMedia> take_up_video(const sdp::Media& media) {
    const std::optional<sdp::Codec> codec = sdp::find_h264(media);
    lacks_h264_ = lacks_h264_ || (!codec && media.receives());
    if (!codec) return std::nullopt;
    const std::uint8_t type = codec->payload_type;
    const sdp::Feedback feedback{media.has_feedback(type, "nack"),
                                 media.has_feedback(type, "nack pli"),
                                 media.has_feedback(type, "ccm fir")};
    const bool sending = media.receives() && !agreement_.video;
    sdp::LocalMedia reply = reply_to(media, *codec, sending, ours_.video_ssrc, feedback);
    using Ids = proto::webrtc::rtp::ExtensionIds;
    if (media.has_feedback(type, "transport-cc")) {
      reply.extensions.transport_sequence = media.extension_id(Ids::transport_sequence_uri);
    }
    reply.extensions.playout_delay = media.extension_id(Ids::playout_delay_uri);
    if (sending) agreement_.video = {type, ours_.video_ssrc, feedback.nack, reply.extensions};
    return reply;
  }

  std::optional<sdp::LocalMedia> take_up_audio(const sdp::Media& media) {
    const std::optional<sdp::Codec> offered = sdp::find_opus(media);
    if (!offered) return std::nullopt;
    sdp::Codec codec = sdp::usual_opus;
    codec.payload_type = offered->payload_type;
    const bool sending = ours_.audio && media.receives() && !agreement_.audio;
    if (sending) agreement_.audio = {codec.payload_type, ours_.audio_ssrc};
    return reply_to(media, codec, sending, ours_.audio_ssrc, {});
  }

  /// A section with nothing to send stays inactive: turning it down would upset its bundle.
  static sdp::LocalMedia reply_to(const sdp::Media& media, const sdp::Codec& codec, bool sending,
                                  std::uint32_t ssrc, sdp::Feedback feedback) {
    return {.kind = media.kind,
            .mid = media.mid,
            .protocol = media.protocol,
            .direction = sending ? sdp::Direction::sendonly : sdp::Direction::inactive,
            .codec = codec,
            .feedback = feedback,
            .ssrc = ssrc};
  }

  std::optional<sdp::LocalMedia> take_up_data(const sdp::Media& media) {
    if (agreement_.data ||
        (media.protocol != sdp::sctp_protocol && media.protocol != sdp::draft_sctp_protocol)) {
      return std::nullopt;
    }
    const bool any_size =
        media.max_message_size == 0 || media.max_message_size > largest_outgoing_message;
    agreement_.data = {media.sctp_port, any_size
                                            ? largest_outgoing_message
                                            : static_cast<std::size_t>(media.max_message_size)};
    return data_section(media.mid, media.protocol);
  }

  void take_transport(const sdp::Media& media) {
    if (media.ice_ufrag.empty() || media.ice_pwd.empty()) refuse("lacks a=ice-ufrag or a=ice-pwd");
    if (media.fingerprint.digest.empty()) refuse("lacks a=fingerprint");
    if (media.kind != "application" && !media.rtcp_mux) {
      refuse("lacks a=rtcp-mux; the server has one port for everything");
    }
    transport_ = &media;
    agreement_.remote_credentials = {std::string{media.ice_ufrag}, std::string{media.ice_pwd}};
    media.attributes.for_each("candidate", [this](std::string_view line) {
      agreement_.remote_candidates.emplace_back(line);
    });
    agreement_.fingerprint_algorithm = media.fingerprint.algorithm;
    agreement_.fingerprint = media.fingerprint.digest;
    agreement_.role =
        media.setup == sdp::Setup::passive ? DtlsSession::Role::client : DtlsSession::Role::server;
  }

  const Proposal& ours_;
  std::string_view what_;
  proto::Result<sdp::Description> theirs_;
  const sdp::Media* transport_ = nullptr;
  Agreement agreement_;
  std::vector<sdp::LocalMedia> replies_;
  bool lacks_h264_ = false;
};

}  // namespace

OwnDescription make_offer(const Proposal& ours) {
  return describe(ours, offered_sections(ours), sdp::Setup::actpass, true);
}

Agreement read_answer(const Proposal& ours, std::string_view answer) {
  const Negotiation negotiation{ours, answer, "answer"};
  if (!std::ranges::equal(negotiation.replies(), offered_sections(ours), {}, &sdp::LocalMedia::kind,
                          &sdp::LocalMedia::kind)) {
    negotiation.refuse("does not have the offer's m= sections in the offer's order");
  }
  if (negotiation.their_setup() == sdp::Setup::actpass) {
    negotiation.refuse("has a=setup:actpass; it must choose active or passive");
  }
  if (!negotiation.agreement().video) negotiation.refuse("turns down the H.264 video");
  return negotiation.agreement();
}

Agreement answer_offer(const Proposal& ours, std::string_view offer, OwnDescription& answer) {
  const Negotiation negotiation{ours, offer, "offer"};
  const bool active = negotiation.agreement().role == DtlsSession::Role::client;
  answer = describe(ours, negotiation.replies(), active ? sdp::Setup::active : sdp::Setup::passive,
                    negotiation.bundled());
  return negotiation.agreement();
}

}  // namespace deskproto::server::webrtc
