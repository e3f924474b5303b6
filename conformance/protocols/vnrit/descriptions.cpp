#include "conformance/protocols/vnrit/descriptions.hpp"

#include <vector>

#include "proto/webrtc/sdp_writer.hpp"

namespace deskproto::vnrit {
namespace {

std::string write_description(const Identity& identity, sdp::Setup setup,
                              std::span<const sdp::LocalMedia> sections) {
  const sdp::Local local{.ice_ufrag = identity.ice_ufrag,
                         .ice_pwd = identity.ice_pwd,
                         .fingerprint = {"sha-256", identity.sha256_fingerprint},
                         .setup = setup,
                         .sections = sections};
  std::vector<std::uint8_t> buffer(sdp::write(local, {}).needed());
  return std::string{proto::as_text(*sdp::write(local, buffer))};
}

sdp::LocalMedia receiving(std::string_view kind, std::string_view mid, const sdp::Codec& codec) {
  const bool is_video = kind == "video";
  return {.kind = kind,
          .mid = mid,
          .direction = sdp::Direction::recvonly,
          .codec = codec,
          .feedback = {is_video, is_video, is_video}};
}

}  // namespace

std::string make_offer(const Identity& identity) {
  // Not the usual numbers, so that a server which assumes those is found out.
  sdp::Codec h264 = sdp::usual_h264;
  sdp::Codec opus = sdp::usual_opus;
  h264.payload_type = 108;
  opus.payload_type = 109;
  const std::array sections{receiving("video", "0", h264), receiving("audio", "1", opus),
                            sdp::LocalMedia{"application", "2", sdp::sctp_protocol}};
  return write_description(identity, sdp::Setup::actpass, sections);
}

std::string make_answer(const Identity& identity, const sdp::Description& offer) {
  std::vector<sdp::LocalMedia> sections;
  for (const sdp::Media& media : offer.sections()) {
    const auto codec = media.kind == "video" ? sdp::find_h264(media) : sdp::find_opus(media);
    sdp::LocalMedia& local =
        sections.emplace_back(receiving(media.kind, media.mid, codec.value_or(sdp::Codec{})));
    local.protocol = media.protocol;
    if (!codec || media.rejected()) local.rejected_formats = media.formats;
  }
  const sdp::Media* first = find_section(offer);
  const bool server_starts = first != nullptr && first->setup == sdp::Setup::active;
  return write_description(identity, server_starts ? sdp::Setup::passive : sdp::Setup::active,
                           sections);
}

const sdp::Media* find_section(const sdp::Description& description, std::string_view kind) {
  for (const sdp::Media& media : description.sections()) {
    if (!media.rejected() && (kind.empty() || media.kind == kind)) return &media;
  }
  return nullptr;
}

}  // namespace deskproto::vnrit
