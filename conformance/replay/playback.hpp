#pragma once

#include <algorithm>
#include <optional>

#include "conformance/captures/listener.hpp"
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
  /// Keeps the recorded pace, with long pauses cut short.
  std::chrono::nanoseconds pause_before_input(captures::Time time) {
    constexpr captures::Time longest = std::chrono::seconds{1};
    const captures::Time pause = std::min(time - last_input_.value_or(time), longest);
    last_input_ = time;
    return std::chrono::duration_cast<std::chrono::nanoseconds>(pause);
  }

  static void hold(auto& held, const auto& which, bool down) {
    down ? static_cast<void>(held.insert(which)) : static_cast<void>(held.erase(which));
  }

 private:
  std::optional<captures::Time> last_input_;
};

}  // namespace deskproto::replay
