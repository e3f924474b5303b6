#pragma once

#include "conformance/captures/listener.hpp"
#include "conformance/replay/pace.hpp"
#include "conformance/replay/scorecard.hpp"

namespace deskproto::replay {

/// The replay of one session, in one dialect.
class Playback {
 public:
  virtual ~Playback() = default;

  virtual void play(captures::Time time, const selkies::SelkiesMessage& from_client) = 0;
  virtual void follow_server(const selkies::SelkiesMessage& /*message*/) {}
  /// Lets go of keys and buttons, and reports.
  virtual void finish(reports::Report& report) = 0;

 protected:
  static void hold(auto& held, const auto& which, bool down) {
    down ? static_cast<void>(held.insert(which)) : static_cast<void>(held.erase(which));
  }

  Pace input_pace_;
};

}  // namespace deskproto::replay
