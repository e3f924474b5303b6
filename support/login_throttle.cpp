#include "support/login_throttle.hpp"

#include <arpa/inet.h>

#include <algorithm>

namespace deskproto {
namespace {

constexpr Clock::duration::rep most_failures = 10;

/// One IPv6 host commonly has a whole /64 to choose from.
std::string network_of(const std::string& host) {
  const std::string unscoped = host.substr(0, host.find('%'));
  in6_addr address{};
  if (inet_pton(AF_INET6, unscoped.c_str(), &address) != 1) return host;
  return {address.s6_addr, address.s6_addr + 8};
}

}  // namespace

Clock::duration::rep LoginThrottle::History::unforgiven(Clock::time_point now) const {
  const auto forgiven = now > next_turn ? (now - next_turn) / forgiveness : 0;
  return failures - std::min(failures, forgiven);
}

std::optional<Clock::duration> LoginThrottle::record(const Endpoint& peer, bool correct,
                                                     Clock::time_point now) {
  std::string key = network_of(peer.host);
  if (histories_.size() >= most_addresses && !histories_.contains(key)) {
    std::erase_if(histories_, [now](const auto& each) { return each.second.unforgiven(now) == 0; });
    if (histories_.size() >= most_addresses) key.clear();
  }
  const auto found = histories_.find(key);
  const History history = found != histories_.end() ? found->second : History{now};
  const Clock::time_point turn = std::max(now, history.next_turn);
  if (turn - now > longest_wait) return std::nullopt;
  // A right guess forgives nothing: a guesser may share an address with the owner.
  if (!correct) {
    const auto failures = history.unforgiven(now);
    histories_[key] = {turn + std::min(first_gap * (1 << failures), longest_gap),
                       std::min(failures + 1, most_failures)};
  }
  return turn - now;
}

}  // namespace deskproto
