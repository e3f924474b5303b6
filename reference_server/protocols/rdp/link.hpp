#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "proto/rdp/server.hpp"
#include "reference_server/core/session_link.hpp"
#include "support/explain.hpp"

namespace deskproto::server::rdp {

class Link : public core::SessionLink<proto::rdp::Server> {
 public:
  using SessionLink::SessionLink;

  /// `message` must be allowed now, and take no more than 16 KiB.
  template <class M>
  void send(const M& message) {
    if (closing()) return;
    flush();
    const proto::Result<void> queued = session().send(message);
    queued ? flush() : fail(explain(queued.error()));
  }

  bool has_channel(std::string_view name) const { return conversation().channel_id(name) != 0; }
  /// A whole message of any size. It is dropped if the client has closed that channel.
  void send_on(std::string_view channel, proto::Bytes data) {
    const proto::rdp::ChannelMessage message{conversation().channel_id(channel), data};
    if (closing() || message.channel == 0) return;
    if (data.size() <= 8192) return send(message);
    flush();
    const auto buffer =
        std::make_shared<std::vector<std::uint8_t>>(session().send(message, {}).needed());
    const proto::Result<proto::MutableBytes> written = session().send(message, *buffer);
    written ? stream().write(*written, buffer) : fail(explain(written.error()));
  }
  /// A message of that channel's session, if it is allowed now and takes no more than 64 bytes.
  void send_on(std::string_view channel, auto& channel_session, const auto& message) {
    std::array<std::uint8_t, 64> buffer{};
    if (const auto written = channel_session.send(message, buffer)) send_on(channel, *written);
  }

 private:
  /// Pictures and sound wait for room, so only replies can add up to that.
  bool flooded() const override { return !clear(most_unread_replies); }
};

}  // namespace deskproto::server::rdp
