#pragma once

#include <memory>
#include <string>

#include "conformance/sound/decoder.hpp"
#include "proto/rdpsnd/conversation.hpp"

namespace deskproto::rdp {

bool is_opus(const proto::rdpsnd::Format& format);

/// Decodes the blocks of one channel: PCM, Opus and MP3.
class Soundtrack {
 public:
  static bool can_decode(const proto::rdpsnd::Format& format);

  /// The block's sound, at its format's own rate and with its channels. Empty if it does not
  /// decode.
  sound::Sound add(const proto::rdpsnd::Audio& audio);
  /// Why the first block that failed to decode did so. Later blocks are still decoded.
  const std::string& fault() const { return fault_; }

 private:
  std::unique_ptr<sound::Decoder> decoder_;
  proto::rdpsnd::Format format_;  ///< The decoder's, without the extra bytes.
  std::string fault_;
};

}  // namespace deskproto::rdp
