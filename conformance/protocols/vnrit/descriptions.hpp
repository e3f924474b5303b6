#pragma once

#include <string>
#include <string_view>

#include "proto/webrtc/sdp.hpp"

namespace deskproto::vnrit {

namespace sdp = proto::webrtc::sdp;

/// What our description says of our end of the connection.
struct Identity {
  std::string ice_ufrag;
  std::string ice_pwd;
  std::string sha256_fingerprint;
};

/// As a browser's: to receive H.264 and Opus, and for a DataChannel.
std::string make_offer(const Identity& identity);
/// Takes H.264 and Opus, and turns the other sections down.
std::string make_answer(const Identity& identity, const sdp::Description& offer);

/// The first section of that kind, or of any, that is not turned down. Null if there is none.
const sdp::Media* find_section(const sdp::Description& description, std::string_view kind = {});

}  // namespace deskproto::vnrit
