#pragma once

#include "conformance/captures/protocols.hpp"
#include "conformance/protocols/rdp/judges/audit.hpp"

namespace deskproto::captures {

/// Tells a listener of one sound channel's messages, and of the rules that they break.
class RdpsndChannel {
 public:
  /// A channel that stands alone starts a session with its first message.
  RdpsndChannel(const Context& context, bool stands_alone)
      : context_{context}, starts_session_{stands_alone} {}

  void receive(Side from, Time time, proto::Bytes message);
  /// Once some of a side's messages are lost, what the other sends cannot be judged.
  void stop_judging() { judging_ = false; }
  bool wave_due() const { return audit_.conversation().context().wave_due > 0; }

 private:
  Context context_;
  deskproto::rdp::Audit audit_;
  bool starts_session_;
  bool judging_ = true;
};

}  // namespace deskproto::captures
