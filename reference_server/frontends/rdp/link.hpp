#pragma once

#include "proto/rdp/server.hpp"
#include "reference_server/frontends/session_link.hpp"
#include "support/explain.hpp"

namespace deskproto::rdp {

class Link : public SessionLink<proto::rdp::Server> {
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
};

}  // namespace deskproto::rdp
