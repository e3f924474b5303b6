#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "proto/rfb/server.hpp"
#include "reference_server/core/session_link.hpp"
#include "reference_server/protocols/rfb/job.hpp"

namespace deskproto::server::rfb {

class Link : public core::SessionLink<proto::rfb::Server> {
 public:
  using SessionLink::SessionLink;

  void on_drained() { flushed_when_drained_ = flushed(); }

  void probe() override {
    SessionLink::probe();
    if (answers_fences()) send(proto::rfb::ServerFence{proto::rfb::fence::request});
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
  bool flooded() const override { return flushed() - flushed_when_drained_ > most_unread_replies; }
  bool answers_fences() const {
    return conversation().preferences().allows(proto::rfb::Encoding::fence);
  }

  std::size_t flushed_when_drained_ = 0;
};

}  // namespace deskproto::server::rfb
