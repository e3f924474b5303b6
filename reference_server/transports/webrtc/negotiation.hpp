#pragma once

// What we offer and answer, and what follows from the peer's description.

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "proto/webrtc/sdp_writer.hpp"
#include "reference_server/transports/webrtc/ice.hpp"
#include "reference_server/transports/webrtc/peer.hpp"
#include "support/dtls.hpp"

namespace deskproto::server::webrtc {

inline constexpr std::uint16_t own_sctp_port = 5000;
inline constexpr std::uint16_t sctp_streams = 1024;
/// A larger DataChannel message from a peer is dropped.
inline constexpr std::uint32_t largest_incoming_message = 1024 * 1024;
inline constexpr std::uint32_t largest_outgoing_message = 256 * 1024;
/// Names our media stream, and us as its sender.
inline constexpr std::string_view stream_name = "desktop";

/// Our side of a session.
struct Proposal {
  const IceAgent& ice;
  proto::webrtc::sdp::Fingerprint fingerprint;
  bool audio = false;
  std::uint32_t video_ssrc = 0;
  std::uint32_t audio_ssrc = 0;
};

struct Agreement {
  struct Track {
    std::uint8_t payload_type = 0;
    std::uint32_t ssrc = 0;
    bool nack = false;
    proto::webrtc::rtp::ExtensionIds extensions{};
  };
  struct Data {
    std::uint16_t remote_port = 0;
    std::size_t max_message_size = 0;
  };

  IceCredentials remote_credentials;
  std::vector<std::string> remote_candidates;
  std::string fingerprint_algorithm;
  std::string fingerprint;
  DtlsSession::Role role = DtlsSession::Role::server;
  std::optional<Track> video;
  std::optional<Track> audio;
  std::optional<Data> data;
};

struct OwnDescription {
  std::string text;
  std::vector<Candidate> candidates;
};

OwnDescription make_offer(const Proposal& ours);

// Both throw `Failure`.
Agreement read_answer(const Proposal& ours, std::string_view answer);
Agreement answer_offer(const Proposal& ours, std::string_view offer, OwnDescription& answer);

}  // namespace deskproto::server::webrtc
