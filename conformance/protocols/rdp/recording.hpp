#pragma once

// A capture can be read only if it was never encrypted, so TLS and NLA are left out of transcripts.

#include <cstdint>
#include <vector>

#include "conformance/engine/transcript.hpp"

namespace deskproto::rdp {

/// Puts zeros in place of each occurrence.
void blank_out(std::vector<std::uint8_t>& bytes, proto::Bytes secret);
/// Starts the transcript again, with a negotiation that chooses no encryption.
void record_plain_start(engine::Transcript& transcript);

/// Drops NLA from one direction, since it would let a reader guess at the password.
class NlaFilter {
 public:
  /// Call it when TLS has been established.
  void start() { filtering_ = true; }
  std::vector<std::uint8_t> pass(proto::Bytes bytes);

 private:
  std::vector<std::uint8_t> held_;
  bool filtering_ = false;
};

}  // namespace deskproto::rdp
