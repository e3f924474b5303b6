#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "proto/rfb/server.hpp"
#include "reference_server/frontends/rfb/job.hpp"
#include "reference_server/frontends/session_link.hpp"

namespace deskproto::vnc {

class Link : public SessionLink<rfb::Server> {
 public:
  using SessionLink::SessionLink;

  /// Whether the viewer provokes replies faster than it reads them.
  bool flooded() const { return flushed() - flushed_when_drained_ > most_unread_replies; }
  void on_drained() { flushed_when_drained_ = flushed(); }

  void probe() override {
    SessionLink::probe();
    if (answers_fences()) send(rfb::ServerFence{rfb::fence::request});
  }
  std::chrono::milliseconds silence() const override { return stream().silence(answers_fences()); }

  /// False if the session does not allow the message.
  template <class M>
  bool send(const M& message) {
    flush();
    if (closing()) return false;
    const proto::Result<void> queued = session().send(message);
    flush();
    if (queued.error().cause != proto::Cause::no_room) return static_cast<bool>(queued);
    const auto buffer = std::make_shared<std::vector<std::uint8_t>>(queued.needed());
    const auto written = session().send(message, *buffer);
    if (written) stream().write(*written, buffer);
    return static_cast<bool>(written);
  }

 private:
  static constexpr std::size_t most_unread_replies = 256 * 1024;

  bool answers_fences() const { return conversation().preferences().allows(rfb::Encoding::fence); }

  std::size_t flushed_when_drained_ = 0;
};

}  // namespace deskproto::vnc
