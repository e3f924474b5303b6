#include "conformance/captures/rdp/channel.hpp"

#include <fmt/format.h>

#include <utility>

#include "conformance/captures/rdp/message.hpp"

namespace deskproto::captures {
namespace {

Notice notice_of(const rdpsnd::Breach& breach) {
  const std::string text = fmt::format("expected {}; seen {}", breach.expected, breach.seen);
  if (!breach.rule_id) return {Notice::Kind::violation, text};
  const reports::Rule rule = rule_of(*breach.rule_id);
  return {rule.level == reports::Level::must ? Notice::Kind::violation : Notice::Kind::departure,
          fmt::format("{} ({}): {}", rule.id, rule.section, text)};
}

}  // namespace

void RdpsndChannel::receive(Side from, Time time, proto::Bytes message) {
  const Origin origin{context_.connection, time, from, proto::rdpsnd::channel_name};
  const rdpsnd::Audit::Finding finding = audit_.add(from, message);
  if (finding.event) {
    context_.listener.on_rdp(origin, {.sound = &*finding.event, .sound_size = message.size()},
                             std::exchange(starts_session_, false));
  }
  if (!judging_ && finding.event) return;
  for (const rdpsnd::Breach& breach : finding.breaches) {
    context_.listener.on_notice(origin, notice_of(breach));
  }
}

}  // namespace deskproto::captures
