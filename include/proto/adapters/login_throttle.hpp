#pragma once

#include <algorithm>
#include <chrono>
#include <cstddef>
#include <map>
#include <optional>
#include <string>

#include "proto/wire/bytes.hpp"

namespace proto::adapters {

/// Slows the guessing of secrets. Each address (each /64 for IPv6) gets its verdicts in turn, and
/// every wrong guess puts off the next turn, so parallel connections gain nothing.
class LoginThrottle {
 public:
  using Clock = std::chrono::steady_clock;

  /// The gap after a wrong guess doubles from the first value to the second.
  static constexpr std::chrono::milliseconds first_gap{100}, longest_gap{5000};
  static constexpr std::chrono::seconds longest_wait{30};
  /// One failure is forgiven for each such time without another.
  static constexpr std::chrono::seconds forgiveness{60};
  /// Addresses past this count share one turn.
  static constexpr std::size_t most_addresses = 4096;

  /// Records a guess from an `address` of 4 or 16 bytes, and says how long to hold its verdict
  /// back, whether right or wrong. With no value, too many are waiting: refuse the login, right or
  /// wrong, as "too many attempts".
  std::optional<Clock::duration> record(Bytes address, bool correct,
                                        Clock::time_point now = Clock::now()) {
    std::string key = network_of(as_text(address));
    if (histories_.size() >= most_addresses && !histories_.contains(key)) {
      std::erase_if(histories_,
                    [now](const auto& each) { return each.second.unforgiven(now) == 0; });
      if (histories_.size() >= most_addresses) key.clear();
    }
    const auto found = histories_.find(key);
    const History history = found != histories_.end() ? found->second : History{now};
    const Clock::time_point turn = std::max<Clock::time_point>(now, history.next_turn);
    if (turn - now > longest_wait) return std::nullopt;
    // A right guess forgives nothing: a guesser may share an address with the owner.
    if (!correct) {
      const Count failures = history.unforgiven(now);
      histories_[key] = {turn + std::min<Clock::duration>(first_gap * (1 << failures), longest_gap),
                         std::min<Count>(failures + 1, most_failures)};
    }
    return turn - now;
  }

 private:
  using Count = Clock::duration::rep;
  static constexpr Count most_failures = 10;

  struct History {
    Clock::time_point next_turn;
    Count failures = 0;

    Count unforgiven(Clock::time_point now) const {
      return failures -
             std::min<Count>(failures, now > next_turn ? (now - next_turn) / forgiveness : 0);
    }
  };

  /// One IPv6 host commonly has a whole /64 to choose from.
  static std::string network_of(std::string_view address) {
    constexpr std::string_view ipv4_within_ipv6{"\0\0\0\0\0\0\0\0\0\0\xFF\xFF", 12};
    if (address.starts_with(ipv4_within_ipv6)) address.remove_prefix(ipv4_within_ipv6.size());
    return std::string{address.substr(0, 8)};
  }

  std::map<std::string, History> histories_;
};

}  // namespace proto::adapters
