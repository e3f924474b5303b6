#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "reference_server/core/services.hpp"
#include "reference_server/core/session_link.hpp"
#include "support/connection_limits.hpp"

namespace deskproto::server::core {

/// One connection's way in: its place among the unfinished logins, and the slowing of its guesses.
class LoginGate {
 public:
  enum class Verdict { accepted, wrong, too_many_attempts };

  /// `on_dropped` must destroy the connection, whose login has taken too long or had to make room.
  LoginGate(const Services& services, StreamLink& link, std::unique_ptr<Ticket> ticket,
            std::function<void()> on_dropped);

  /// Calls `conclude` from the event loop, after the delay that this address has earned. `fault`
  /// goes into the log if the attempt was not `correct`.
  void judge(bool correct, std::string_view fault, std::function<void(Verdict)> conclude);
  /// Ends the login, or else the connection if there is not that much `memory` for the viewer.
  bool admit(std::size_t memory, std::string_view protocol, bool is_guest, std::string tab = {});
  /// Takes the viewer off the roster.
  void leave() { entry_.reset(); }

 private:
  const Services& services_;
  StreamLink& link_;
  std::unique_ptr<Ticket> ticket_;
  Timer timer_;
  std::optional<Roster::Entry> entry_;
};

}  // namespace deskproto::server::core
