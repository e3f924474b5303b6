#pragma once

#include <fstream>
#include <sstream>
#include <string>

namespace deskproto::testing {

/// What "chromium" or "aiortc" offered when asked to receive video and sound beside a DataChannel.
inline std::string offer_of(const std::string& peer) {
  std::ostringstream text;
  text << std::ifstream{"fuzz/corpus/webrtc-sdp/" + peer + "-offer"}.rdbuf();
  return text.str();
}

}  // namespace deskproto::testing
