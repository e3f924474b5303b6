#include "reference_server/transports/webrtc/ice_checks.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include "proto/http/head.hpp"

namespace deskproto::server::webrtc {

std::optional<UdpAddress> address_to_check(const proto::webrtc::Candidate& candidate) {
  if (candidate.component != 1 || candidate.port < 1024 ||
      !proto::http::equal_ignoring_case(candidate.transport, "udp")) {
    return std::nullopt;
  }
  const auto address = to_udp_address({std::string{candidate.address}, candidate.port});
  if (!address) return std::nullopt;
  const int first = address->ip[0], second = address->ip[1];
  const bool is_link_local = address->v6 ? first == 0xFE : first == 169 && second == 254;
  const bool is_group = first >= (address->v6 ? 0xFF : 224);
  if (first == 0 || is_link_local || is_group || to_endpoint(*address).is_loopback())
    return std::nullopt;
  return address;
}

void IceChecks::add(const void* owner, std::function<void()> send) {
  checks_.push_back({owner, std::move(send), Clock::now()});
  if (!timer_.running()) timer_.start({}, [this] { send_next(); });
}

void IceChecks::remove(const void* owner) {
  std::erase_if(checks_, [owner](const Check& check) { return check.owner == owner; });
}

void IceChecks::send_next() {
  if (checks_.empty()) return;
  timer_.start(pause, [this] { send_next(); });
  const auto next = std::ranges::min_element(checks_, {}, &Check::due);
  if (next->due > Clock::now()) return;
  next->send();
  constexpr std::chrono::milliseconds first_patience{100};
  next->due = Clock::now() + first_patience * (1 << next->tries);
  if (++next->tries == most_tries) checks_.erase(next);
}

}  // namespace deskproto::server::webrtc
