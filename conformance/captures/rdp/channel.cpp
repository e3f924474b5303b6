#include "conformance/captures/rdp/channel.hpp"

#include <utility>

#include "conformance/captures/rdp/message.hpp"

namespace deskproto::captures {

void RdpsndChannel::receive(Side from, Time time, proto::Bytes message) {
  const Origin origin{context_.connection, time, from, proto::rdpsnd::channel_name};
  const deskproto::rdp::Audit::Finding finding = audit_.add(from, message);
  if (finding.event) {
    context_.listener.on_rdp(origin, {.sound = &*finding.event, .sound_size = message.size()},
                             std::exchange(starts_session_, false));
  }
  if (!judging_ && finding.event) return;
  for (const deskproto::rdp::Breach& breach : finding.breaches) {
    context_.listener.on_notice(origin, breach.rule_id
                                            ? Notice::of(rule_of(*breach.rule_id), breach.fault)
                                            : Notice{Notice::Kind::violation, breach.fault.what()});
  }
}

}  // namespace deskproto::captures
