#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>
#include <utility>

#include "proto/rfb/conversation.hpp"

namespace deskproto::captures {

/// The rules that a session lets a peer break, since it can carry on regardless.
class RfbUmpire {
 public:
  /// Takes each event, once `conversation` has seen it. Gives what is wrong with it, or nothing.
  std::string judge(const proto::rfb::Event& event, const proto::rfb::Conversation& conversation) {
    using namespace proto::rfb;
    std::string wrong;
    const auto judge_choice = [&](std::string_view name) {
      if (conversation.handshake().choice_was_offered()) return;
      wrong = fmt::format("{}: the server did not offer it", name);
    };
    const auto judge_pixels = [&] {
      if (std::exchange(update_has_pixels_, true) || continuous_ || --requests_ >= 0) return;
      requests_ = 0;
      wrong = "FramebufferUpdate: it has pixels, and every request has had its answer";
    };
    proto::match(
        event, [&](const ServerVersion& m) { servers_version_ = m.version; },
        [&](const ClientVersion& m) {
          if (m.version > servers_version_) wrong = "ProtocolVersion: it is above the server's";
        },
        [&](const SecurityChoice& m) { judge_choice(m.name); },
        [&](const TightLoginChoice& m) { judge_choice(m.name); },
        [&](const VeNCryptChoice& m) { judge_choice(m.name); },
        [&](const FramebufferUpdateRequest& /*m*/) { ++requests_; },
        [&](const EnableContinuousUpdates& m) { continuous_ |= m.enable; },
        [&](const FramebufferUpdate& /*m*/) { update_has_pixels_ = false; },
        [&](const Rectangle& /*m*/) { judge_pixels(); },
        [&](const CopyRect& /*m*/) { judge_pixels(); });
    return wrong;
  }

 private:
  proto::rfb::Version servers_version_;
  /// One update may answer several requests, so this is the most that can be unanswered.
  std::int64_t requests_ = 0;
  bool continuous_ = false;  ///< At any time so far.
  bool update_has_pixels_ = false;
};

}  // namespace deskproto::captures
