#pragma once

// Writes an offer or an answer whose sections share one transport and have one format each.

#include <cstdint>
#include <span>
#include <string_view>

#include "proto/webrtc/rtp.hpp"
#include "proto/webrtc/sdp.hpp"

namespace proto::webrtc::sdp {

inline constexpr std::string_view rtp_protocol = "UDP/TLS/RTP/SAVPF";
inline constexpr std::string_view sctp_protocol = "UDP/DTLS/SCTP";
/// The drafts' name for `sctp_protocol`, which goes with `a=sctpmap`.
inline constexpr std::string_view draft_sctp_protocol = "DTLS/SCTP";

/// The formats that browsers accept everywhere, under the payload types that they favour.
inline constexpr Codec usual_h264{
    102, "H264", 90'000, 0,
    "level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=42e01f"};
inline constexpr Codec usual_opus{111, "opus", 48'000, 2,
                                  "minptime=10;useinbandfec=1;stereo=1;sprop-stereo=1"};

struct Feedback {
  bool nack = false;
  bool pli = false;
  bool fir = false;
};

struct LocalMedia {
  std::string_view kind{};  ///< `video`, `audio`, or `application` for DataChannels.
  std::string_view mid{};
  std::string_view protocol = rtp_protocol;
  /// If not empty, the section is turned down, and repeats these formats from the offer.
  std::string_view rejected_formats{};

  Direction direction = Direction::sendonly;
  Codec codec{};
  Feedback feedback{};
  std::uint32_t ssrc = 0;  ///< Announced if the direction includes sending.

  std::uint16_t sctp_port = 5000;
  std::uint16_t sctp_streams = 1024;
  std::uint32_t max_message_size = 256 * 1024;

  /// With a transport-wide number, the section asks for `transport-cc` feedback too.
  rtp::ExtensionIds extensions{};
};

struct Local {
  std::uint64_t session_id = 1;  ///< Below 2^63.
  bool ice_lite = false;
  bool bundle = true;
  std::string_view ice_ufrag{};
  std::string_view ice_pwd{};
  Fingerprint fingerprint{};
  Setup setup = Setup::actpass;
  /// Names the stream and the sender. Tracks that share them are played in step.
  std::string_view stream = "stream";
  std::span<const Candidate> candidates{};
  std::span<const LocalMedia> sections{};
};

namespace detail {

constexpr void write_rtp(detail::TextWriter& out, const LocalMedia& m,
                         std::string_view stream) noexcept {
  const std::uint8_t type = m.codec.payload_type;
  out.line("a=", name_of(m.direction));
  out.line("a=rtcp-mux");
  out.write("a=rtpmap:", type, " ", m.codec.encoding, "/", m.codec.clock_rate);
  if (m.codec.channels != 0) out.write("/", m.codec.channels);
  out.line();
  if (m.feedback.nack) out.line("a=rtcp-fb:", type, " nack");
  if (m.feedback.pli) out.line("a=rtcp-fb:", type, " nack pli");
  if (m.feedback.fir) out.line("a=rtcp-fb:", type, " ccm fir");
  if (m.extensions.transport_sequence != 0) {
    out.line("a=rtcp-fb:", type, " transport-cc");
    out.line("a=extmap:", m.extensions.transport_sequence, " ",
             rtp::ExtensionIds::transport_sequence_uri);
  }
  if (m.extensions.playout_delay != 0) {
    out.line("a=extmap:", m.extensions.playout_delay, " ", rtp::ExtensionIds::playout_delay_uri);
  }
  if (!m.codec.parameters.empty()) out.line("a=fmtp:", type, " ", m.codec.parameters);
  if (m.direction == Direction::sendonly || m.direction == Direction::sendrecv) {
    out.line("a=msid:", stream, " ", m.kind);
    out.line("a=ssrc:", m.ssrc, " cname:", stream);
  }
}

constexpr void write_section(detail::TextWriter& out, const Local& local,
                             const LocalMedia& m) noexcept {
  const bool rejected = !m.rejected_formats.empty();
  const bool data = m.kind == "application";
  const bool draft = m.protocol == draft_sctp_protocol;
  // Candidates carry the addresses, so these two lines hold the customary placeholders.
  out.write("m=", m.kind, rejected ? " 0 " : " 9 ", m.protocol, " ");
  if (rejected) {
    out.line(m.rejected_formats);
  } else if (data) {
    draft ? out.line(m.sctp_port) : out.line("webrtc-datachannel");
  } else {
    out.line(m.codec.payload_type);
  }
  out.line("c=IN IP4 0.0.0.0");
  if (!m.mid.empty()) out.line("a=mid:", m.mid);
  if (rejected) return;

  out.line("a=ice-ufrag:", local.ice_ufrag);
  out.line("a=ice-pwd:", local.ice_pwd);
  out.line("a=ice-options:trickle");
  out.line("a=fingerprint:", local.fingerprint.algorithm, " ", local.fingerprint.digest);
  if (local.setup != Setup::unstated) out.line("a=setup:", name_of(local.setup));
  if (data) {
    draft ? out.line("a=sctpmap:", m.sctp_port, " webrtc-datachannel ", m.sctp_streams)
          : out.line("a=sctp-port:", m.sctp_port);
    out.line("a=max-message-size:", m.max_message_size);
  } else {
    write_rtp(out, m, local.stream);
  }
  for (const Candidate& candidate : local.candidates) {
    out.write("a=");
    write_candidate(out, candidate);
    out.line();
  }
}

}  // namespace detail

/// Writes the description at the start of `buffer`, or says how much room it needs.
constexpr Result<MutableBytes> write(const Local& local, MutableBytes buffer) noexcept {
  detail::TextWriter out{buffer};
  out.line("v=0");
  out.line("o=- ", local.session_id, " 1 IN IP4 0.0.0.0");
  out.line("s=-");
  out.line("t=0 0");
  if (local.ice_lite) out.line("a=ice-lite");
  if (local.bundle) {
    out.write("a=group:BUNDLE");
    for (const LocalMedia& media : local.sections) {
      if (media.rejected_formats.empty()) out.write(" ", media.mid);
    }
    out.line();
  }
  for (const LocalMedia& media : local.sections) detail::write_section(out, local, media);
  return out.result(Description::name);
}

}  // namespace proto::webrtc::sdp
