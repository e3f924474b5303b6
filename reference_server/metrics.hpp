#pragma once

#include <span>
#include <string>
#include <string_view>

#include "support/connection_limits.hpp"
#include "support/tally.hpp"

namespace deskproto::server {

struct NamedTally {
  std::string_view protocol;
  const Tally* tally;
};

inline constexpr const char* metrics_media_type = "text/plain; version=0.0.4; charset=utf-8";

/// In Prometheus' text format.
std::string metrics_text(std::span<const NamedTally> tallies, const ConnectionLimits& limits);

}  // namespace deskproto::server
