#pragma once

#include <map>
#include <optional>
#include <string>

#include "support/event_loop.hpp"
#include "support/stream.hpp"

namespace deskproto {

/// Slows the guessing of secrets. Each address (each /64 for IPv6) gets its verdicts in turn, and
/// every wrong guess puts off the next turn, so parallel connections gain nothing.
class LoginThrottle {
 public:
  /// The gap after a wrong guess doubles from the first value to the second.
  static constexpr std::chrono::milliseconds first_gap{100}, longest_gap{5000};
  static constexpr std::chrono::seconds longest_wait{30};
  /// One failure is forgiven for each such time without another.
  static constexpr std::chrono::seconds forgiveness{60};
  /// Addresses past this count share one turn.
  static constexpr std::size_t most_addresses = 4096;

  /// Records a guess, and says how long to hold its verdict back, whether right or wrong. With
  /// no value, too many are waiting: refuse the login, right or wrong, as "too many attempts".
  std::optional<Clock::duration> record(const Endpoint& peer, bool correct,
                                        Clock::time_point now = Clock::now());

 private:
  struct History {
    Clock::time_point next_turn;
    Clock::duration::rep failures = 0;

    Clock::duration::rep unforgiven(Clock::time_point now) const;
  };

  std::map<std::string, History> histories_;
};

}  // namespace deskproto
