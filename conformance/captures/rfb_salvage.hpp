#pragma once

// RFB has no framing to find one's way back by. But peers write whole messages, so most segments
// that follow a pause start with one, and most that come before a pause end with one.

#include <memory>

#include "conformance/captures/protocols.hpp"

namespace deskproto::captures {

/// Whether a segment is nothing but the requests and the input that a viewer sends all the time.
bool is_viewers_segment(proto::Bytes bytes);

/// Reads what can be read of a session whose start, or some other part, the capture lacks.
/// Nothing is judged, since what was agreed on may be in the part that is missing.
class RfbSalvage {
 public:
  /// `known` is what the ordinary reading has learnt, and may go on learning.
  RfbSalvage(const Context& context, const proto::rfb::Conversation& known);
  ~RfbSalvage();

  /// As `Follower::salvage`.
  void receive(Side from, Time time, proto::Bytes bytes, bool after_loss);

 private:
  class Session;
  std::unique_ptr<Session> session_;
};

}  // namespace deskproto::captures
