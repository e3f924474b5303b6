#pragma once

// The names under which each signalling dialect's JSON carries an ICE candidate. The candidate's
// own text is under `candidate` in all of them; `parse_candidate` reads it.

#include <array>
#include <string_view>

namespace proto::webrtc {

struct CandidateSpelling {
  std::string_view type;  ///< The value of the message's `type`.
  std::string_view mid;   ///< Empty if the dialect has no such key.
  std::string_view mline_index;
};

namespace candidate_spellings {
inline constexpr CandidateSpelling document{"ice_candidate", "sdp_mid", "sdp_mline_index"};
inline constexpr CandidateSpelling selkies_core{"icecandidate", "sdpMid", "sdpMLineIndex"};
inline constexpr CandidateSpelling vnrit{"ice", "", "sdp_mline_index"};
}  // namespace candidate_spellings

/// The spelling of a message of this `type`, or null if it is no candidate.
constexpr const CandidateSpelling* find_candidate_spelling(std::string_view type) noexcept {
  using namespace candidate_spellings;
  for (const CandidateSpelling* spelling : std::array{&document, &selkies_core, &vnrit}) {
    if (spelling->type == type) return spelling;
  }
  return nullptr;
}

}  // namespace proto::webrtc
