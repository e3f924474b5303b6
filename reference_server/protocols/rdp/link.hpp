#pragma once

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

 private:
  /// Pictures and sound wait for room, so only replies can add up to that.
  bool flooded() const override { return !clear(most_unread_replies); }
};

}  // namespace deskproto::server::rdp
